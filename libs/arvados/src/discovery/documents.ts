import { mapValues, type JsonObject } from '@reprise/domain';
import { DEFAULT_LIMIT } from '../lists/list-query';
import { RESOURCES, type Method, type ApiResource } from './resources';
import type { ClientConfig, DiscoveredMethod, DiscoveryDocument, KeepServices } from './schemas';

/** The revision of the Arvados 3.2 API. Clients turn their features on by it. */
const REVISION = '20250402';
const SERVICE_PATH = 'arvados/v1/';

export interface Deployment {
  cluster: string;
  /** The gateway, as this caller reaches it. */
  origin: URL;
}

function describe(
  resourceName: string,
  resource: ApiResource,
  name: string,
  method: Method,
): DiscoveredMethod {
  const byUuid = method.path.includes('{uuid}');
  return {
    id: `arvados.${resourceName}.${name}`,
    description: method.description,
    httpMethod: method.verb,
    path: (resource.path ?? resourceName) + method.path,
    parameters: {
      ...(byUuid && { uuid: { type: 'string', location: 'path', required: true } }),
      ...mapValues(method.query ?? {}, (type) => ({ type, location: 'query', required: false })),
    },
    ...(method.body && { request: { required: false, $ref: resource.schema } }),
    response: { $ref: method.page ? `${resource.schema}List` : resource.schema },
  };
}

const schemasOf = ({ schema }: ApiResource): [string, JsonObject][] => [
  [schema, { id: schema, type: 'object', properties: { kind: { type: 'string' } } }],
  [
    `${schema}List`,
    {
      id: `${schema}List`,
      type: 'object',
      properties: { items: { type: 'array', items: { $ref: schema } } },
    },
  ],
];

/** What Arvados clients generate their methods from. */
export function discoveryDocument(
  { cluster, origin }: Deployment,
  maxRequestSize: number,
): DiscoveryDocument {
  return {
    kind: 'discovery#restDescription',
    discoveryVersion: 'v1',
    id: 'arvados:v1',
    name: 'arvados',
    version: 'v1',
    title: "Reprise's Arvados API",
    protocol: 'rest',
    revision: REVISION,
    rootUrl: origin.href,
    servicePath: SERVICE_PATH,
    basePath: `/${SERVICE_PATH}`,
    baseUrl: origin.href + SERVICE_PATH,
    uuidPrefix: cluster,
    remoteHosts: {},
    defaultCollectionReplication: 1,
    dockerImageFormats: ['v2'],
    maxRequestSize,
    // The CWL runner polls for this many requests at a time and sends no `limit`: with more, it would miss some.
    maxItemsPerResponse: DEFAULT_LIMIT,
    parameters: {},
    schemas: Object.fromEntries(Object.values(RESOURCES).flatMap(schemasOf)),
    resources: mapValues(RESOURCES, (resource, resourceName) => ({
      methods: mapValues(resource.methods, (method, name) => describe(resourceName, resource, name, method)),
    })),
  };
}

/** The part of an Arvados cluster's configuration that clients read. */
export function clientConfig({ cluster, origin }: Deployment): ClientConfig {
  return {
    ClusterID: cluster,
    StorageClasses: { default: { Default: true, Priority: 0 } },
    Collections: { CollectionVersioning: false, DefaultReplication: 1 },
    Containers: { DefaultKeepCacheRAM: 0 },
    Services: {
      Controller: { ExternalURL: origin.href },
      Workbench1: { ExternalURL: '' },
      Workbench2: { ExternalURL: '' },
    },
  };
}

/** The gateway is the only Keep service. */
export function keepServices({ cluster, origin }: Deployment): KeepServices {
  const secure = origin.protocol === 'https:';
  const service = {
    kind: 'arvados#keepService',
    uuid: `${cluster}-bi6l4-${'0'.repeat(15)}`,
    service_host: origin.hostname.replace(/^\[|\]$/g, ''),
    service_port: Number(origin.port || (secure ? 443 : 80)),
    service_ssl_flag: secure,
    service_type: 'proxy',
    read_only: false,
  };
  return { kind: 'arvados#keepServiceList', items: [service], items_available: 1 };
}
