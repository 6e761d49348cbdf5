import { isDeepStrictEqual } from 'node:util';
import { fold, kindOf, type LogEvent, type State } from '@reprise/domain';
import { isTakenAt, SNAPSHOTS, type Journal, type StreamSnapshot } from '@reprise/event-log';
import type { Difference } from '../audit/difference';

/**
 * Replays each stream that has snapshots, up to the position `end`, and names those whose snapshot differs.
 * A snapshot of another release or another history is never used, and so is no difference.
 */
export async function snapshotDifferences(journal: Journal, end: number): Promise<Difference[]> {
  const found: Difference[] = [];
  for await (const uuid of journal.snapshots.streams()) {
    const version = kindOf(uuid) && (await firstWrongVersion(journal, uuid, end));
    if (!version) continue;
    const what = `its snapshot at version ${version} differs from the log: drop the collection "${SNAPSHOTS}", and restart the services`;
    found.push({ in: 'read-models', about: uuid, what });
  }
  return found;
}

async function firstWrongVersion(journal: Journal, uuid: string, end: number): Promise<number | undefined> {
  let state: State | undefined;
  for await (const page of journal.store.streams.pages(uuid, 0, end)) {
    const [first, last] = [page[0] as LogEvent, page.at(-1) as LogEvent];
    const taken = await journal.snapshots.between(uuid, first.position, last.position);
    for (const event of page) {
      try {
        state = fold(state, event);
      } catch {
        // `Audit` reports a stream that cannot be replayed.
        return undefined;
      }
      const snapshot = taken.find((each) => isTakenAt(each, event));
      if (snapshot && !matches(snapshot, state)) return event.version;
    }
  }
  return undefined;
}

function matches(snapshot: StreamSnapshot, state: State): boolean {
  try {
    return isDeepStrictEqual(JSON.parse(snapshot.state), JSON.parse(JSON.stringify(state)));
  } catch {
    return false;
  }
}
