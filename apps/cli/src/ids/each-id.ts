import { messageOf } from '@reprise/platform';
import type { CommonOptions } from '../terminal/options';
import { printJson, say } from '../terminal/output';

/**
 * Does `work` for each id in turn. One that fails is reported and makes the command fail, and the rest go on.
 * `--json` prints what `work` returns: as it is for one id, and in a list for several.
 */
export async function forEachId(
  ids: string[],
  { json }: CommonOptions,
  work: (id: string) => Promise<object>,
): Promise<void> {
  const results: object[] = [];
  for (const id of ids) {
    try {
      results.push(await work(id));
    } catch (error) {
      if (ids.length === 1) throw error;
      const message = messageOf(error);
      for (const line of (message.includes(id) ? message : `${id}: ${message}`).split('\n')) say(line);
      results.push({ id, errors: [message] });
      process.exitCode = 1;
    }
  }
  if (json) printJson(ids.length === 1 ? results[0] : results);
}
