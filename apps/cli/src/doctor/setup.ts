import path from 'node:path';
import { defaultDataDir, messageOf, Settings, type Environment } from '@reprise/platform';
import { readClientEnv } from '../connection/client-env';
import { chooseTarget, credentialsOf } from '../connection/connect';
import { findStackProcess, type StackProcess } from '../stack/data-dir';
import type { CommonOptions } from '../terminal/options';

/** What this machine is for, as far as its settings show. */
export type Role = 'stack' | 'services' | 'executor' | 'client';

export interface Setup {
  role: Role;
  /** The environment. For a stack of `reprise up`, with what that command adds to it. */
  settings: Settings;
  /** Only for a stack of `reprise up`, which need never have run. */
  local?: { dataDir: string; process: StackProcess['is']; isReady: boolean };
  /** An executor has no token for the API. */
  gateway?: { url: string; token?: string } | { problem: string };
}

export async function findSetup(options: CommonOptions, env: Environment): Promise<Setup> {
  const settings = new Settings(env);
  const role = roleOf(options, settings);
  if (role === 'stack') return localSetup(options, env);
  const url = settings.optional('REPRISE_URL');
  if (role === 'client' || (url && settings.optional('REPRISE_TOKEN')))
    return { role, settings, gateway: gatewayOf(options, env) };
  return { role, settings, gateway: url === undefined ? undefined : { url } };
}

function roleOf(options: CommonOptions, settings: Settings): Role {
  const { env } = settings;
  const has = (...names: string[]): boolean => names.every((name) => settings.optional(`REPRISE_${name}`));
  if (options.dataDir !== undefined) return 'stack';
  if (has('EXECUTOR_TOKEN') || (has('WORK_DIR', 'URL') && !has('MONGODB_URL'))) return 'executor';
  try {
    const localUrl = readClientEnv(defaultDataDir(env))?.REPRISE_URL;
    if (localUrl && localUrl === env.REPRISE_URL) return 'stack';
    if (!localUrl && has('SECRET_KEY', 'MONGODB_URL', 'NATS_URL')) return 'services';
    return chooseTarget(options, env).source === 'data-dir' ? 'stack' : 'client';
  } catch {
    // The gateway's check reports the setting or the file that is at fault.
    return has('URL') ? 'client' : 'stack';
  }
}

async function localSetup(options: CommonOptions, env: Environment): Promise<Setup> {
  const dataDir = path.resolve(options.dataDir ?? defaultDataDir(env));
  // The disk's check reports a folder that cannot be read.
  const { is } = await findStackProcess(dataDir).catch((): StackProcess => ({ is: 'absent' }));
  const gateway = is === 'running' ? gatewayOf({ dataDir }, env) : undefined;
  const isReady = gateway !== undefined && 'url' in gateway;
  const settings = new Settings({
    ...env,
    ...(isReady && readClientEnv(dataDir)),
    REPRISE_WORK_DIR: env.REPRISE_WORK_DIR || path.join(dataDir, 'executor'),
    ...(!env.REPRISE_S3_BUCKET && {
      REPRISE_BLOCKS_DIR: env.REPRISE_BLOCKS_DIR || path.join(dataDir, 'blocks'),
    }),
  });
  return { role: 'stack', settings, local: { dataDir, process: is, isReady }, gateway };
}

function gatewayOf(options: CommonOptions, env: Environment): Setup['gateway'] {
  try {
    return credentialsOf(chooseTarget(options, env));
  } catch (error) {
    return { problem: messageOf(error) };
  }
}

/** Whether an executor runs with these settings. The client.env of a stack names its engine too. */
export const hasExecutor = ({ role, settings }: Setup): boolean =>
  role === 'executor' ||
  settings.optional('REPRISE_WORK_DIR') !== undefined ||
  (role === 'client' && Boolean(settings.optional('DOCKER_HOST') && settings.optional('REPRISE_NATS_URL')));
