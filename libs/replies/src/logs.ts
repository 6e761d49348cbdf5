import { z } from 'zod';

export const logTail = z
  .object({
    offset: z.int().describe('Where the first of the lines starts. Read the file from this `offset`.'),
    lines: z.array(z.string()).describe('The lines without their times, as far as they fit in 16 KiB.'),
  })
  .meta({ id: 'LogTail' });

export type LogTail = z.output<typeof logTail>;
