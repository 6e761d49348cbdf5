import type { Api } from '@reprise/client';
import type { Mount } from '@reprise/domain';
import { jobRequest, OUTPUT_PATH } from '@reprise/jobs';
import { hasPipedInput, isStandardInput } from '../files/streams';
import { say } from '../terminal/output';
import { mountFor } from './sources';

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

  const job = { ...options, command, env: environment };
  // Mistakes are refused before anything is uploaded.
  jobRequest(job);
  const mounts: Record<string, Mount> = {};
  for (const [target, source] of sources)
    mounts[target] = await mountFor(api, source, { output: options.output });
  return { state: 'Committed', ...jobRequest({ ...job, mounts }) };
}
