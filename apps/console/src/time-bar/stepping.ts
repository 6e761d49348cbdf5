import type { EventList, LatestEvents } from '@reprise/history';
import { errorOf, get } from '../api/http';
import { position, goToPosition } from '../time/position';
import { notify } from '../ui/notifications';
import { pause } from '../ui/waiting';

const FRAME_MS = 400;

let steps = Promise.resolve();

/**
 * Steps are queued, so each starts where the previous step ended, however fast the user clicks. They count only
 * the events that the user may see, so every step has a visible effect.
 */
function step(
  destination: (from?: number) => Promise<number | undefined>,
  signal?: AbortSignal,
): Promise<void> {
  steps = steps
    .then(async () => {
      const from = position.value;
      const to = await destination(from);
      if (position.value === from && !signal?.aborted) goToPosition(to);
    })
    .catch((error: unknown) => notify(errorOf(error).message, 'failure'));
  return steps;
}

export const stepBack = (): Promise<void> =>
  step(
    async (until) =>
      (await get<LatestEvents>('/v1/events/latest', { until, limit: 2 })).items[1]?.position ?? 0,
  );

/** A step past the last event arrives in the present. */
export const stepForward = (events = 1, signal?: AbortSignal): Promise<void> =>
  step(async (after) => {
    if (after === undefined) return undefined;
    return (await get<EventList>('/v1/events', { after, limit: events })).items.at(-1)?.position;
  }, signal);

/** Steps forward until the present is reached. */
export async function play(eventsPerFrame: number, signal: AbortSignal): Promise<void> {
  while (position.value !== undefined) {
    await pause(FRAME_MS, signal);
    if (signal.aborted) return;
    await stepForward(eventsPerFrame, signal);
  }
}
