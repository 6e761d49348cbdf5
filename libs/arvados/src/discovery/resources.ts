type ParameterType = 'string' | 'integer' | 'boolean' | 'number' | 'array' | 'object';

export interface Method {
  verb: 'GET' | 'POST' | 'PUT' | 'DELETE';
  /** The part of the path that follows the resource's. */
  path: string;
  description: string;
  query?: Record<string, ParameterType>;
  /** Whether it takes attributes as its body. */
  body?: boolean;
  /** Whether it gives a page of records, and not a single record. */
  page?: boolean;
}

export interface ApiResource {
  schema: string;
  /** By default, the resource's name. */
  path?: string;
  methods: Record<string, Method>;
}

const ONE = { select: 'array' } as const;
const WRITE = { ...ONE, ensure_unique_name: 'boolean' } as const;

const get: Method = {
  verb: 'GET',
  path: '/{uuid}',
  description: 'Read one record.',
  query: { ...ONE, as_of: 'string' },
};

const list: Method = {
  verb: 'GET',
  path: '',
  description: 'Read a page of records.',
  page: true,
  query: {
    ...ONE,
    filters: 'array',
    where: 'object',
    order: 'array',
    distinct: 'boolean',
    limit: 'integer',
    offset: 'integer',
    count: 'string',
    include_trash: 'boolean',
    as_of: 'string',
  },
};

const create: Method = {
  verb: 'POST',
  path: '',
  description: 'Create a record.',
  body: true,
  // The CWL runner sends `cluster_id` only if it is this cluster's: there are no `remoteHosts`.
  query: { ...WRITE, cluster_id: 'string' },
};

const update: Method = { ...create, verb: 'PUT', path: '/{uuid}', description: 'Change a record.' };

const remove: Method = { ...get, verb: 'DELETE', description: 'Delete a record.', query: ONE };

const current = (description: string): Method => ({ ...get, path: '/current', description, query: ONE });

const action = (name: string, description: string, verb: Method['verb'] = 'POST'): Method => ({
  verb,
  path: `/{uuid}/${name}`,
  description,
  query: ONE,
});

const also = (method: Method, query: Method['query']): Method => ({
  ...method,
  query: { ...method.query, ...query },
});

/** Every method under /arvados/v1/ that answers with JSON. */
export const RESOURCES: Record<string, ApiResource> = {
  container_requests: {
    schema: 'ContainerRequest',
    methods: {
      get,
      list,
      create: also(create, { satisfy: 'boolean' }),
      update: also(update, { satisfy: 'boolean' }),
      delete: remove,
      cancel: action('cancel', 'Withdraw the request.'),
      satisfy: action('satisfy', 'Find or create a container for the request.'),
    },
  },
  containers: {
    schema: 'Container',
    methods: {
      get,
      list,
      // The CWL runner looks for this method before it does anything.
      create: { ...create, description: 'Always refused: commit a container request.' },
      update,
      current: current('Read the container whose token this is.'),
      lock: action('lock', 'Lock a queued container, as its dispatcher.'),
      unlock: action('unlock', 'Put a locked container back in the queue.'),
      progress: { ...also(action('progress', 'Report progress.'), { progress: 'number' }), body: true },
      auth: action('auth', "Read the container's token, as its dispatcher.", 'GET'),
      secret_mounts: action('secret_mounts', 'Read the secret mounts, as the container.', 'GET'),
    },
  },
  collections: {
    schema: 'Collection',
    methods: {
      get: also(get, { include_trash: 'boolean' }),
      list,
      create,
      update,
      delete: { ...remove, description: 'Put the collection in the trash.' },
      trash: action('trash', 'Put the collection in the trash.'),
      untrash: also(action('untrash', 'Take the collection out of the trash.'), WRITE),
    },
  },
  links: { schema: 'Link', methods: { get, list, create, update, delete: remove } },
  groups: { schema: 'Group', methods: { get, list, create, update } },
  users: {
    schema: 'User',
    methods: { get, list, create, current: current('Read the user whose token this is.') },
  },
  api_client_authorizations: {
    schema: 'ApiClientAuthorization',
    methods: { get, list, create, delete: remove, current: current("Read this token's own record.") },
  },
  repositories: { schema: 'Repository', methods: { get, list, create, delete: remove } },
  keep_services: {
    schema: 'KeepService',
    methods: {
      accessible: { verb: 'GET', path: '/accessible', description: 'Say where blocks are.', page: true },
    },
  },
  configs: {
    schema: 'Config',
    path: 'config',
    methods: { get: { verb: 'GET', path: '', description: 'Read the settings that clients need.' } },
  },
};
