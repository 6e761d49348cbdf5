import path from 'node:path';
import { isRefusal } from '@reprise/domain';
import { OUTPUT_PATH, SECRETS_FOLDER, stdoutPath, type JobSettings, type Scratch } from '@reprise/jobs';
import { parseBytes } from '@reprise/platform';
import { isStream } from '../files/streams';
import { NO_TERMINAL } from '../terminal/foreign-spellings';
import { readSecret } from './secrets';

type PlainSettings = Pick<
  JobSettings,
  | 'image'
  | 'pull'
  | 'stdout'
  | 'workdir'
  | 'vcpus'
  | 'memory'
  | 'gpus'
  | 'internet'
  | 'preemptible'
  | 'retries'
  | 'timeout'
  | 'priority'
  | 'name'
  | 'reuse'
>;

/** The options of `reprise run` that describe the job, as Commander gives them. */
export interface JobOptions extends PlainSettings {
  entrypoint?: string;
  input?: string[];
  stdin?: string;
  env?: string[];
  secret?: string[];
  secretFile?: string[];
  scratch?: string[];
  partition?: string[];
  label?: string[];
}

/** A job whose files have not been read yet. */
export interface ParsedJob {
  settings: JobSettings;
  /** The source of each input, by target. */
  inputs: Map<string, string>;
  /** The source of each secret file, by target. */
  secretFiles: Map<string, string>;
}

/** Checks all that can be checked without reading a file or calling the gateway. */
export function parseJob(command: string[], options: JobOptions, env = process.env): ParsedJob {
  const targets = new Targets();
  const inputs = new Map<string, string>(options.stdin ? [['stdin', options.stdin]] : []);
  for (const text of options.input ?? []) {
    // Commander reads `-it` as `-i t`.
    if (text === 't') throw new Error(`-it: ${NO_TERMINAL}`);
    const { source, target } = splitTarget(text, '--input');
    if (!target)
      throw new Error(`--input ${text}: give SOURCE:TARGET with an absolute target, such as ./data:/in.`);
    inputs.set(targets.take(target, `--input ${text}`), source);
  }
  const secretFiles = new Map<string, string>();
  for (const text of options.secretFile ?? []) {
    const { source, target = defaultSecretTarget(text) } = splitTarget(text, '--secret-file');
    secretFiles.set(targets.take(target, `--secret-file ${text}`), source);
  }
  const scratch = (options.scratch ?? []).map((text) => {
    const space = parseScratch(text);
    targets.take(space.path, `--scratch ${text}`);
    return space;
  });

  const { entrypoint } = options;
  const settings: JobSettings = {
    ...options,
    command,
    entrypoint: entrypoint === undefined ? undefined : [entrypoint].filter((program) => program !== ''),
    env: Object.fromEntries((options.env ?? []).map((text) => parseVariable(text, env))),
    secrets: Object.fromEntries((options.secret ?? []).map((name) => [name, readSecret(name, env)])),
    scratch,
    partitions: options.partition?.flatMap((names) => names.split(',')),
    labels: Object.fromEntries((options.label ?? []).map(parseLabel)),
  };
  checkSettings(settings);
  return { settings, inputs, secretFiles };
}

/** The paths in the container at which something is mounted. */
class Targets {
  private readonly taken = new Set([OUTPUT_PATH]);

  /** `option` is what an error starts with. */
  take(target: string, option: string): string {
    const canonical = path.posix.resolve(target);
    if (this.taken.has(canonical)) throw new Error(`${option}: something else is mounted at ${target}.`);
    this.taken.add(canonical);
    return target;
  }
}

/** What may follow the target in `docker run --volume`. */
const DOCKER_MOUNT_MODE = /^(r[ow]|[zZ]|nocopy|cached|delegated|consistent|r?(shared|slave|private))$/;

/** Splits `SOURCE:TARGET[:ro]`. Docker's other modes are refused, so that none is taken for a part of the target. */
function splitTarget(text: string, option: string): { source: string; target?: string } {
  const [, source = text, target] = /^(.+):(\/.*)$/s.exec(text) ?? [];
  const [, withoutModes, modes] = /^(.*):([^:]+)$/s.exec(target ?? '') ?? [];
  if (!modes?.split(',').some((mode) => DOCKER_MOUNT_MODE.test(mode))) return { source, target };
  if (modes === 'ro') return { source, target: withoutModes };
  throw new Error(
    `${option} ${text}: leave out ":${modes}". The mount is always read-only: write to /out, or to a --scratch folder.`,
  );
}

function defaultSecretTarget(source: string): string {
  if (source === '' || source.includes(':') || isStream(source))
    throw new Error(
      `--secret-file ${source}: give FILE:TARGET with an absolute target, such as ./key:${SECRETS_FOLDER}/key.`,
    );
  return path.posix.join(SECRETS_FOLDER, path.basename(source));
}

function parseScratch(text: string): Scratch {
  const [, target, sizeText] = /^(\/.*?)(?::([^:/]*))?$/s.exec(text) ?? [];
  const size = sizeText === undefined ? undefined : parseBytes(sizeText);
  if (!target || (sizeText !== undefined && !size))
    throw new Error(`--scratch ${text}: give an absolute path, with or without a size, such as /tmp:10G.`);
  return { path: target, size };
}

function parseVariable(text: string, env: NodeJS.ProcessEnv): [string, string] {
  const [name = '', ...rest] = text.split('=');
  const value = rest.length > 0 ? rest.join('=') : Object.hasOwn(env, name) ? env[name] : undefined;
  if (value === undefined) throw new Error(`--env ${text}: give NAME=VALUE, or set ${name} in this shell.`);
  return [name, value];
}

function parseLabel(text: string): [string, string] {
  const [name, ...rest] = text.split('=');
  if (!name) throw new Error(`--label ${text}: give NAME=VALUE, or NAME alone.`);
  return [name, rest.join('=')];
}

function checkSettings({ env = {}, secrets = {}, stdout }: JobSettings): void {
  const shared = Object.keys(secrets).find((name) => Object.hasOwn(env, name));
  if (shared) throw new Error(`--secret ${shared}: --env sets it too, and would put its value in the log.`);
  try {
    if (stdout !== undefined) stdoutPath(stdout);
  } catch (error) {
    throw isRefusal(error) ? new Error(`--stdout ${stdout}: ${error.reason}.`) : error;
  }
}
