import fs from 'node:fs/promises';
import { fileError, removeEmptyFolders, type Api, type ContainerRecord } from '@reprise/client';
import { joinPath } from '@reprise/domain';
import type { FileTree } from '@reprise/manifests';
import { messageOf } from '@reprise/platform';
import { withCleanup } from '../terminal/interruption';
import { say } from '../terminal/output';
import { describeTree } from './describe';
import { download, executablesOf, whyOutputIsPartial } from './download';

const MAX_LISTED_FILES = 20;

/**
 * Makes the `--output` folder before `work`, so that a folder that cannot be written wastes no run.
 * If the command fails, a folder that it made and that is still empty is removed.
 */
export async function withOutputFolder(folder: string | undefined, work: () => Promise<void>): Promise<void> {
  if (!folder) return work();
  let firstCreated: string | undefined;
  try {
    firstCreated = await fs.mkdir(folder, { recursive: true });
    await fs.access(folder, fs.constants.W_OK | fs.constants.X_OK);
  } catch (error) {
    throw fileError('write', `the output folder ${folder}`, error);
  }
  const remove = (): Promise<void> => removeEmptyFolders(folder, firstCreated);
  await withCleanup(work, remove, ['SIGINT', 'SIGTERM']).catch(async (error: unknown) => {
    await remove();
    throw error;
  });
}

/** Downloads a container's output, and names the files in the folder that are not part of it. */
export async function saveOutput(api: Api, container: ContainerRecord, folder: string): Promise<void> {
  let tree: FileTree;
  try {
    const [output, executables] = await Promise.all([
      api.tree(container.output as string),
      executablesOf(api, container),
    ]);
    await download(api, (tree = output), folder, executables);
  } catch (error) {
    throw new Error(
      `${messageOf(error)}\nThe output is stored: "reprise get ${container.uuid} DIR" downloads it.`,
    );
  }
  say(`saved ${describeTree(tree)} in ${folder}`);
  // The reason for a cancellation has been printed already.
  const why = container.state === 'Complete' && (await whyOutputIsPartial(api, container));
  if (why) say(`the output is incomplete: ${why}`);
  await warnOfOldFiles(folder, tree);
}

/** Names the files in a folder that are not in the tree that has been downloaded to it. */
export async function warnOfOldFiles(folder: string, tree: FileTree): Promise<void> {
  const old: string[] = [];
  for await (const name of extraPathsIn(folder, '', tree)) if (old.push(name) > MAX_LISTED_FILES) break;
  if (old.length === 0) return;
  const names =
    old.slice(0, MAX_LISTED_FILES).join(', ') + (old.length > MAX_LISTED_FILES ? ', and more' : '');
  say(`warning: ${folder} also has old files, which are not from this run: ${names}`);
}

/**
 * The paths under `inner` that are on disk and not in `tree`. A folder is listed only if it is empty or
 * unreadable.
 */
async function* extraPathsIn(root: string, inner: string, tree: FileTree): AsyncGenerator<string> {
  const entries = await fs.readdir(`${root}/${inner}`, { withFileTypes: true }).catch(() => []);
  if (entries.length === 0 && !tree.kindOf(inner)) yield `${inner}/`;
  for (const entry of entries) {
    const path = joinPath(inner, entry.name);
    if (entry.isDirectory()) yield* extraPathsIn(root, path, tree);
    else if (!tree.files.has(path)) yield path;
  }
}
