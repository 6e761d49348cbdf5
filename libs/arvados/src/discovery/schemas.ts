import { z } from 'zod';
import { jsonObject } from '@reprise/schema';

const text = z.string();
const byName = <S extends z.ZodType>(schema: S): z.ZodRecord<z.ZodString, S> => z.record(text, schema);

const method = z.object({
  id: text,
  description: text,
  httpMethod: text,
  path: text,
  parameters: byName(z.object({ type: text, location: text, required: z.boolean() })),
  request: jsonObject.optional(),
  response: jsonObject,
});

export const DISCOVERY_DOCUMENT = z
  .looseObject({
    revision: text.describe('The revision of the Arvados API.'),
    rootUrl: text,
    baseUrl: text,
    uuidPrefix: text.describe("This cluster's id."),
    maxRequestSize: z.int(),
    maxItemsPerResponse: z.int(),
    schemas: byName(jsonObject),
    resources: byName(z.object({ methods: byName(method) })),
  })
  .describe("In the format of Google's API Discovery Service.");

export const CLIENT_CONFIG = z.object({
  ClusterID: text,
  StorageClasses: byName(z.object({ Default: z.boolean(), Priority: z.int() })),
  Collections: z.object({ CollectionVersioning: z.boolean(), DefaultReplication: z.int() }),
  Containers: z.object({ DefaultKeepCacheRAM: z.int() }),
  Services: byName(z.object({ ExternalURL: text })),
});

const keepService = z.object({
  kind: text,
  uuid: text,
  service_host: text,
  service_port: z.int(),
  service_ssl_flag: z.boolean(),
  service_type: text,
  read_only: z.boolean(),
});

export const KEEP_SERVICES = z.object({ kind: text, items: z.array(keepService), items_available: z.int() });

export type DiscoveredMethod = z.output<typeof method>;
export type DiscoveryDocument = z.output<typeof DISCOVERY_DOCUMENT>;
export type ClientConfig = z.output<typeof CLIENT_CONFIG>;
export type KeepServices = z.output<typeof KEEP_SERVICES>;
