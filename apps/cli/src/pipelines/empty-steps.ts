import type { BatchRequest } from '@reprise/client';
import { EMPTY_HASH } from '@reprise/domain';

/** The steps whose jobs all succeeded and wrote nothing. Such a step usually printed its result, or wrote it elsewhere. */
export function emptySteps(requests: BatchRequest[]): string[] {
  const isEmpty = new Map<string, boolean>();
  for (const { group, state, output } of requests)
    if (group !== null)
      isEmpty.set(group, (isEmpty.get(group) ?? true) && state === 'succeeded' && output === EMPTY_HASH);
  return [...isEmpty].flatMap(([step, empty]) => (empty ? step : []));
}
