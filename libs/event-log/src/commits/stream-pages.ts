import type { LogEvent } from '@reprise/domain';
import type { CommitStore } from './commit-store';

/** How many of a stream's events one query reads. */
export const PAGE_EVENTS = 200;

/** One stream's events after `version`, up to the position `until`, a page at a time. No page is empty. */
export async function* streamPages(
  store: CommitStore,
  uuid: string,
  version: number,
  until: number,
): AsyncGenerator<LogEvent[]> {
  for (; ; version += PAGE_EVENTS) {
    const page = await store.versions(uuid, version + 1, version + PAGE_EVENTS, until);
    if (page.length > 0) yield page;
    if (page.at(-1)?.version !== version + PAGE_EVENTS) return;
  }
}
