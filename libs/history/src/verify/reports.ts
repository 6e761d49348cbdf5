import { z } from 'zod';
import { difference } from '../audit/difference';

export const progress = z.object({
  position: z.int().describe('How far through the log the work has come.'),
  head: z.int().describe('Where the log ends.'),
});

const summary = z.object({
  done: z.literal(true),
  events: z.int(),
  objects: z.int(),
  blocks: z.int(),
  differences: z.int(),
});

/** A verification reports its progress and each difference, and ends with a summary. */
export const verifyReport = z.union([progress, z.object({ difference }), summary]);

export type Progress = z.output<typeof progress>;
export type VerifySummary = z.output<typeof summary>;
export type VerifyReport = z.output<typeof verifyReport>;
