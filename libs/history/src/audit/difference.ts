import { z } from 'zod';

/** A fault in the log, or a disagreement between the log and something derived from it. */
export const difference = z.object({
  in: z.enum(['log', 'read-models', 'blocks', 'set-aside']),
  about: z.string().describe("A position, a UUID or a block's address."),
  what: z.string(),
});

export type Difference = z.output<typeof difference>;
