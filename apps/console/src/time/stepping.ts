import type { EventList, LatestEvents } from '@reprise/contracts';
import { errorOf, get } from '../api/http';
import { pause } from '../kit/waiting';
import { announce } from '../shell/notices';
import { position, travel } from './position';

const FRAME_MS = 400;

let steps = Promise.resolve();

/**
 * Each step starts where the one before it ended, however quickly they are asked for. They go by the events
 * that the user may see, so none seems to do nothing.
 */
function step(
  destination: (from?: number) => Promise<number | undefined>,
  signal?: AbortSignal,
): Promise<void> {
  steps = steps
    .then(async () => {
      const from = position.value;
      const to = await destination(from);
      if (position.value === from && !signal?.aborted) travel(to);
    })
    .catch((error: unknown) => announce(errorOf(error).message, 'failure'));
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

/** Steps on until it is in the present. */
export async function play(eventsPerFrame: number, signal: AbortSignal): Promise<void> {
  while (position.value !== undefined) {
    await pause(FRAME_MS, signal);
    if (signal.aborted) return;
    await stepForward(eventsPerFrame, signal);
  }
}
