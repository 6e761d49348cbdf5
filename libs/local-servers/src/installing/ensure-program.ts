import { existsSync } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import { cacheDir, messageOf, type Environment } from '@reprise/platform';
import type { Context } from '../running/daemon';
import { execute, findProgram } from './programs';

/** One place to get one release of a program from. */
export interface Source {
  /** Names the release's folder in the cache. */
  id: string;
  /** Completes the message "downloading mongod …". */
  description: string;
  /** The program that does the downloading. */
  tool: string;
  /** For a third party's repackaging: what to tell the user each time that it is chosen. */
  warning?: string;
  /** Makes `scratch/root`, with the program in its `bin`. That folder then moves to `home`. */
  install(name: string, places: { scratch: string; home: string }, context: Context): Promise<void>;
}

export interface Program {
  name: string;
  /** What the error tells the user to do if no source has the program. */
  advice: string;
  /** In order of preference. */
  sources: Source[];
}

const homeOf = (name: string, { id }: Source, env: Environment): string =>
  path.join(cacheDir(env), `${name}-${id}`);

/** Where `ensureProgram` would get the program. Downloads nothing, so there is no `path` if it has yet to. */
export async function locateProgram(
  { name, sources }: Program,
  env: Environment,
): Promise<{ path?: string; source?: Source } | undefined> {
  const installed = await findProgram(name, env);
  if (installed) return { path: installed };
  for (const source of sources) {
    const program = path.join(homeOf(name, source, env), 'bin', name);
    if (existsSync(program)) return { path: program, source };
    if (await findProgram(source.tool, env)) return { source };
  }
  return undefined;
}

/**
 * The program's path: from the PATH, or else from the first source that works. Downloads are kept in the user's
 * cache.
 */
export async function ensureProgram({ name, advice, sources }: Program, context: Context): Promise<string> {
  const installed = await findProgram(name, context.env);
  if (installed) return installed;

  let failure: string | undefined;
  const missingTools: string[] = [];
  for (const source of sources) {
    const home = homeOf(name, source, context.env);
    const program = path.join(home, 'bin', name);
    if (!existsSync(program)) {
      if (!(await findProgram(source.tool, context.env))) {
        missingTools.push(source.tool);
        continue;
      }
      try {
        context.say(`downloading ${name} ${source.description} into ${home}`);
        await download(name, source, home, context);
      } catch (error) {
        context.signal?.throwIfAborted();
        failure = messageOf(error);
        if (source !== sources.at(-1)) context.say(`that did not work: ${failure}`);
        continue;
      }
    }
    if (source.warning) context.say(source.warning);
    return program;
  }
  failure ??=
    sources.length > 0
      ? `there is no ${new Intl.ListFormat('en-GB', { type: 'disjunction' }).format(missingTools)} to download it with`
      : `there is none to download for ${process.platform} on ${process.arch}`;
  throw new Error(`There is no ${name} on the PATH, and ${failure}. ${advice}`);
}

/** Creates `home` atomically, and only after the downloaded program has been shown to start. */
async function download(name: string, source: Source, home: string, context: Context): Promise<void> {
  await fs.mkdir(path.dirname(home), { recursive: true });
  const scratch = await fs.mkdtemp(`${home}.download-`);
  try {
    await source.install(name, { scratch, home }, context);
    const root = path.join(scratch, 'root');
    await execute(path.join(root, 'bin', name), ['--version']);
    await fs.rename(root, home).catch((error: unknown) => {
      // Another stack may have finished the same download first.
      if (!existsSync(path.join(home, 'bin', name))) throw error;
    });
  } finally {
    await fs.rm(scratch, { recursive: true, force: true });
  }
}
