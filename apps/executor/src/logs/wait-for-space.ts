import { codeOf, sleep } from '@reprise/platform';

const WAIT_MS = 3000;
const PAUSE_MS = 50;

/**
 * Tries a write again for a few seconds while the disk is full. A job that fills the disk often frees the space at
 * once, and its message about that, or a neighbour's output, arrives in between.
 */
export async function waitingForSpace<T>(write: () => Promise<T>): Promise<T> {
  for (const deadline = performance.now() + WAIT_MS; ; await sleep(PAUSE_MS)) {
    try {
      return await write();
    } catch (error) {
      if (codeOf(error) !== 'ENOSPC' || performance.now() >= deadline) throw error;
    }
  }
}
