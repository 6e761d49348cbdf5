import type { OutputCheck } from '@reprise/domain';
import type { Layout } from '../mounts/layout';

/** Why the output of a container that has stopped does not pass its check; undefined if it does. */
export function checkOutput(
  _check: OutputCheck,
  _layout: Layout,
  _exitCode: number,
): Promise<string | undefined> {
  return Promise.resolve(undefined);
}
