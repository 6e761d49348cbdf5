import { z } from 'zod';

export const warnings = z
  .array(z.object({ field: z.string(), message: z.string() }).meta({ id: 'Warning' }))
  .describe('What is ignored, and what this site cannot provide.');
