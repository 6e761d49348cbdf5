import { z } from 'zod';

export const time = z.string().meta({ format: 'date-time' });

export const temporaryLink = z
  .object({ path: z.string().describe("To be appended to the gateway's URL."), expires_at: time })
  .meta({ id: 'TemporaryLink', description: 'A link that works without a token, for a short while.' });

export type TemporaryLink = z.output<typeof temporaryLink>;
