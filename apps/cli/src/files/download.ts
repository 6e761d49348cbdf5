import { text } from 'node:stream/consumers';
import { unpack, type Api, type ContainerRecord } from '@reprise/client';
import { isRefusal } from '@reprise/domain';
import type { FileTree, Segment } from '@reprise/manifests';
import { withCleanup } from '../terminal/interruption';
import { say } from '../terminal/output';
import { withProgress } from '../terminal/progress';

/** In a container's log collection: the paths of the executable files in its output. */
export const EXECUTABLES_FILE = 'executables.json';

/** Writes a tree into a folder. After a failure or Ctrl-C, the folder is as it was. */
export async function download(
  api: Api,
  tree: FileTree,
  destination: string,
  executables?: Set<string>,
): Promise<void> {
  const stop = new AbortController();
  let unpacking: Promise<void> | undefined;
  await withCleanup(
    () =>
      (unpacking = withProgress(`downloading to ${destination}`, tree.bytes, (progress) =>
        unpack(tree, destination, api.blocks, { progress, executables, signal: stop.signal }),
      )),
    async () => {
      stop.abort();
      await unpacking;
    },
  );
}

/** Passes each byte of a stored file to `onChunk` once, in order. */
export async function readFile(
  api: Api,
  segments: Segment[],
  onChunk: (chunk: Buffer) => unknown,
): Promise<void> {
  for (const { locator, offset, length } of segments) {
    let next = offset;
    await api.blocks.read(locator, offset, offset + length, async (chunk, at) => {
      // A retry reads the block again from its start, so skip what was already passed on.
      const unseen = chunk.subarray(next - at);
      next += unseen.length;
      await onChunk(unseen);
    });
  }
}

/** The paths of the executable files in a container's output. Undefined, with a warning, if its log is gone. */
export async function executablesOf(
  api: Api,
  { uuid, log }: ContainerRecord,
): Promise<Set<string> | undefined> {
  if (!log) return undefined;
  const chunks: Buffer[] = [];
  try {
    const segments = (await api.tree(log)).files.get(EXECUTABLES_FILE);
    if (!segments) return new Set();
    await readFile(api, segments, (chunk) => chunks.push(chunk));
  } catch (error) {
    if (!isRefusal(error, 'not-found')) throw error;
    say(`warning: the log of ${uuid} is gone, and with it the record of which files were executable`);
    return undefined;
  }
  return new Set(JSON.parse(Buffer.concat(chunks).toString()) as string[]);
}

/** Why a container's stored output lacks something that the container left in its output folder, if it does. */
export async function whyOutputIsPartial(api: Api, container: ContainerRecord): Promise<string | undefined> {
  const { uuid, state, exit_code: exitCode, runtime_status: status } = container;
  if (state === 'Cancelled')
    return `${uuid} was cancelled${typeof status.error === 'string' ? `: ${status.error}` : ''}`;
  if (exitCode === 0) return undefined;
  // A failed container keeps its own exit code, so only the executor's notes show that output was not saved.
  const notes = await text(api.log(uuid, 'crunch-run.txt', false));
  return /^\S+ (?:Not all of the|No) output was saved\. (.*)/m.exec(notes)?.[1];
}
