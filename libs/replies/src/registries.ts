import { z } from 'zod';

export const registryLogin = z.object({
  registry: z.string().describe('A host, with its port if it has one. Docker Hub is `docker.io`.'),
  username: z.string().nullable().describe('Null for an identity token.'),
  saved_at: z.string(),
});

export type RegistryLoginRecord = z.output<typeof registryLogin>;

export const pullRecord = z.object({
  image: z.string().describe('As the request spells it.'),
  layers: z.number(),
  layers_done: z.number(),
  bytes: z.number().describe('Downloaded so far.'),
  total_bytes: z.number().describe('Of the layers whose download has begun. 0 if the engine does not say.'),
  summary: z.string().describe('The same, for a person to read.'),
});

export type PullRecord = z.output<typeof pullRecord>;
