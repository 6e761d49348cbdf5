import { z } from 'zod';
import { time } from './values';

const idMatch = z.object({
  uuid: z.string(),
  name: z.string().nullable(),
  own: z
    .boolean()
    .describe("Whether it is the caller's. A container is, if a request of the caller's has it."),
  created_at: time,
});

export const idMatches = z
  .object({
    by: z.enum(['name', 'prefix']).describe('Prefixes are tried only if nothing has the name.'),
    items: z.array(idMatch).describe('Some of each kind. Of those with one name, the newest comes first.'),
    more: z.boolean().describe('Whether there are more matches than these.'),
  })
  .meta({ id: 'IdMatches' });

export type IdMatch = z.output<typeof idMatch>;
export type IdMatches = z.output<typeof idMatches>;
