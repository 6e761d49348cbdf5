import fs from 'node:fs';
import path from 'node:path';
import type { Api } from '@reprise/client';
import { isHash, kindOf, type Mount } from '@reprise/domain';
import { labelOf } from '../files/read-input';
import { hasPipedInput, isStandardInput, isStream, withCopyOf } from '../files/streams';
import { ensureStored, type StoreOptions } from '../files/upload';
import { say } from '../terminal/output';

export const OUTPUT_PATH = '/out';

export interface SubmissionOptions {
  image: string;
  input?: string[];
  env?: string[];
  output?: string;
  stdin?: string;
  stdout?: string;
  workdir?: string;
  vcpus: number;
  memory: number;
  timeout?: number;
  priority: number;
  name?: string;
  reuse: boolean;
}

/** A mount for a local path or a pipe, which is uploaded, or for `UUID[/PATH]` or `HASH[/PATH]`. */
async function mountFor(api: Api, source: string, output?: string): Promise<Mount> {
  if (isStream(source))
    return withCopyOf(source, (copy) => localMount(api, copy, { label: labelOf(source) }));
  const [id = '', ...inner] = source.split('/');
  if (!fs.existsSync(source) && (isHash(id) || kindOf(id) === 'collection')) {
    return {
      kind: 'collection',
      ...(isHash(id) ? { portable_data_hash: id } : { uuid: id }),
      path: `/${inner.join('/')}`,
    };
  }
  return localMount(api, source, { output });
}

async function localMount(api: Api, source: string, options: StoreOptions): Promise<Mount> {
  const hash = await ensureStored(api, source, options);
  return {
    kind: 'collection',
    portable_data_hash: hash,
    path: fs.statSync(source).isFile() ? `/${path.basename(source)}` : '/',
  };
}

function stdoutMount(name: string): Mount {
  const file = path.posix.resolve(OUTPUT_PATH, name);
  if (!file.startsWith(`${OUTPUT_PATH}/`))
    throw new Error(`--stdout ${name}: give the name of a file in ${OUTPUT_PATH}, such as result.txt.`);
  return { kind: 'file', path: file };
}

function parseVariable(text: string): [string, string] {
  const [name = '', ...rest] = text.split('=');
  const value = rest.length > 0 ? rest.join('=') : process.env[name];
  if (value === undefined) throw new Error(`--env ${text}: give NAME=VALUE, or set ${name} in this shell.`);
  return [name, value];
}

/** Uploads the inputs, and returns the attributes of the request that `reprise run` submits. */
export async function prepareRequest(
  api: Api,
  command: string[],
  options: SubmissionOptions,
): Promise<object> {
  const environment = Object.fromEntries((options.env ?? []).map(parseVariable));
  const sources = new Map<string, string>(options.stdin ? [['stdin', options.stdin]] : []);
  for (const input of options.input ?? []) {
    const [, source, target] = /^(.+):(\/.*)$/s.exec(input) ?? [];
    if (!source || !target)
      throw new Error(`--input ${input}: give SOURCE:TARGET with an absolute target, such as ./data:/in.`);
    if (sources.has(target) || target === OUTPUT_PATH)
      throw new Error(`--input ${input}: something else is mounted at ${target}.`);
    sources.set(target, source);
  }
  const readers = [...sources.values()].filter(isStandardInput).length;
  if (readers > 1) throw new Error('Standard input can be read only once, but two options name it.');
  if (readers === 0 && hasPipedInput())
    say('standard input is not passed to the container; add "--stdin -" to pass it');

  const mounts: Record<string, Mount> = { [OUTPUT_PATH]: { kind: 'tmp' } };
  if (options.stdout !== undefined) mounts.stdout = stdoutMount(options.stdout);
  for (const [target, source] of sources) mounts[target] = await mountFor(api, source, options.output);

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
    retry_on: 'infrastructure',
  };
}
