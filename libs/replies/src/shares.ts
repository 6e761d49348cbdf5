import { z } from 'zod';

const userShare = z
  .object({
    user: z.string(),
    username: z.string(),
    weight: z.number(),
    resources: z
      .object({ vcpus: z.number(), ram: z.number(), gpus: z.number() })
      .describe("What the user's Locked and Running containers have. A shared container is split."),
    running: z.number().describe('The largest fraction that this is of all CPUs, all memory or all GPUs.'),
    recent: z.number().describe('The same for the decayed average of what the user has run.'),
    share: z
      .number()
      .describe(
        "The user's part of everyone's running and recent use, divided by the weight. The least goes first.",
      ),
  })
  .meta({ id: 'Share' });

/** How users stand in the queue against one another. */
export const shareList = z.object({
  order: z.enum(['fair', 'share-first', 'priority']),
  half_life_seconds: z.number(),
  items: z.array(userShare).describe('The largest shares first.'),
  more: z.int().describe('How many smaller shares are left out.'),
});

export type ShareList = z.output<typeof shareList>;
