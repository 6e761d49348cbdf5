import fs from 'node:fs';
import path from 'node:path';
import type { Api } from '@reprise/client';
import { isHash, kindOf, type Mount } from '@reprise/domain';
import { ensureStored } from '../files/transfer';

export const OUTPUT_PATH = '/out';

export interface SubmissionOptions {
  image: string;
  input?: string[];
  env?: string[];
  stdin?: string;
  workdir?: string;
  vcpus: number;
  memory: number;
  timeout?: number;
  priority: number;
  name?: string;
  reuse: boolean;
}

/** A mount for a local path, which is uploaded, or for `UUID[/PATH]` or `HASH[/PATH]`. */
export async function mountFor(api: Api, source: string): Promise<Mount> {
  const [id = '', ...inner] = source.split('/');
  if (!fs.existsSync(source) && (isHash(id) || kindOf(id) === 'collection')) {
    return {
      kind: 'collection',
      ...(isHash(id) ? { portable_data_hash: id } : { uuid: id }),
      path: `/${inner.join('/')}`,
    };
  }
  const hash = await ensureStored(api, source);
  return {
    kind: 'collection',
    portable_data_hash: hash,
    path: fs.statSync(source).isFile() ? `/${path.basename(source)}` : '/',
  };
}

function variable(text: string): [string, string] {
  const [name = '', ...rest] = text.split('=');
  const value = rest.length > 0 ? rest.join('=') : process.env[name];
  if (value === undefined) throw new Error(`--env ${text}: give NAME=VALUE, or set ${name} in this shell.`);
  return [name, value];
}

/** Uploads the inputs, and gives the attributes of the request that `reprise run` makes. */
export async function describeRequest(
  api: Api,
  command: string[],
  options: SubmissionOptions,
): Promise<object> {
  const environment = Object.fromEntries((options.env ?? []).map(variable));
  const sources = new Map<string, string>(options.stdin ? [['stdin', options.stdin]] : []);
  for (const input of options.input ?? []) {
    const [, source, target] = /^(.+):(\/.*)$/s.exec(input) ?? [];
    if (!source || !target)
      throw new Error(`--input ${input}: give SOURCE:TARGET with an absolute target, such as ./data:/in.`);
    if (sources.has(target) || target === OUTPUT_PATH)
      throw new Error(`--input ${input}: something else is mounted at ${target}.`);
    sources.set(target, source);
  }
  const mounts: Record<string, Mount> = { [OUTPUT_PATH]: { kind: 'tmp' } };
  for (const [target, source] of sources) mounts[target] = await mountFor(api, source);

  return {
    state: 'Committed',
    name: options.name,
    priority: options.priority,
    container_image: options.image,
    command: command.length > 0 ? command : null,
    cwd: options.workdir,
    environment,
    mounts,
    output_path: OUTPUT_PATH,
    runtime_constraints: { vcpus: options.vcpus, ram: options.memory },
    scheduling_parameters: { max_run_time: options.timeout },
    use_existing: options.reuse,
  };
}
