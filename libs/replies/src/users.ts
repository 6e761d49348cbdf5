import { z } from 'zod';

export const limitsRecord = z
  .object({
    vcpus: z.number().nullable(),
    ram: z.int().nullable(),
    gpus: z.int().nullable(),
    max_priority: z.int().nullable(),
    storage: z.int().nullable(),
    weight: z.number(),
  })
  .meta({ id: 'Limits', description: 'Null is no limit. Sizes are in bytes.' });

export type LimitsRecord = z.output<typeof limitsRecord>;

export const userLimitsRecord = z
  .object({
    uuid: z.string(),
    username: z.string(),
    disabled: z.boolean(),
    limits: limitsRecord,
    use: z
      .object({
        vcpus: z.number(),
        ram: z.number(),
        gpus: z.number(),
        storage: z.number().describe('All that counts against the limit.'),
        storage_trashed: z.number().describe('The part of `storage` that is in the trash.'),
        storage_unsaved: z.number().describe('The part of `storage` that is in no collection yet.'),
      })
      .optional(),
  })
  .meta({ id: 'UserLimits' });

export type UserLimitsRecord = z.output<typeof userLimitsRecord>;
