import { z } from 'zod';

/** The consumers of the log. Each sets aside an object that it cannot handle, and goes on with the rest. */
const follower = z.enum([
  'lookups',
  'lists',
  'feed',
  'batches',
  'waiting',
  'reuse',
  'scheduler',
  'orchestrator',
]);

const setAsideRecord = z
  .object({
    uuid: z.string(),
    follower: follower.describe('The consumer of the log that set the object aside.'),
    cause: z.string().describe('The error that the follower met.'),
    message: z.string().describe("For the object's owner: the cause, and its effect."),
    since: z.string().meta({ format: 'date-time' }),
  })
  .meta({ id: 'SetAsideObject' });

export const setAsideList = z.object({
  items: z.array(setAsideRecord).describe('The oldest first, and at most 1000.'),
  items_available: z.int(),
});

/** Lists the objects that were tried and are still set aside. */
export const setAsideRetried = setAsideList.extend({ tried: z.int() });

export type Follower = z.output<typeof follower>;
export type SetAsideRecord = z.output<typeof setAsideRecord>;
export type SetAsideList = z.output<typeof setAsideList>;
export type SetAsideRetried = z.output<typeof setAsideRetried>;
