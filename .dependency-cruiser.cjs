const BASE = ['domain', 'contracts', 'platform'];
const STORES = ['event-log', 'read-models', 'bus', 'blocks'];

/** What each library may import of the others. One that is not listed is a format, and may import `domain`, `schema` and `documents`. */
const LIBRARIES = {
  domain: [],
  platform: [],
  contracts: ['domain'],
  'event-log': ['domain', 'contracts', 'platform'],
  'read-models': ['domain', 'contracts', 'platform'],
  bus: ['domain', 'contracts', 'platform', 'documents'],
  blocks: ['domain', 'contracts', 'platform'],
  'local-servers': ['platform', 'contracts'],
  client: ['domain', 'contracts', 'platform', 'manifests', 'arvados', 'replies', 'bus'],
  registries: ['domain', 'platform'],
  schema: ['domain'],
  manifests: ['domain'],
  arvados: ['domain', 'schema', 'manifests'],
  pipelines: ['domain', 'platform', 'schema', 'documents', 'jobs'],
  limits: ['domain', 'platform', 'schema', 'arvados'],
  'set-aside': ['domain', 'contracts', 'platform', 'event-log', 'read-models', 'bus'],
  decisions: ['domain', 'contracts', 'platform', 'event-log', 'read-models', 'set-aside'],
  access: [
    'domain',
    'platform',
    'manifests',
    'arvados',
    'event-log',
    'read-models',
    'blocks',
    'limits',
    'decisions',
  ],
  archives: ['domain', 'platform', 'schema', 'event-log', 'blocks'],
  history: [...BASE, ...STORES, 'archives', 'set-aside'],
  service: [...BASE, ...STORES, 'arvados', 'set-aside', 'decisions', 'access'],
};

/** The executor's folders, and those of its runtimes. Each may import only the ones before it. */
const EXECUTOR_LAYERS = {
  'apps/executor/src': [
    'concurrency',
    'config',
    'usage',
    'runtime',
    'service',
    'outputs',
    'staging',
    'docker',
    'images',
    'lease',
    'logs',
    'jobs',
    'roster',
    'slurm',
    'kubernetes',
  ],
  'apps/executor/src/kubernetes': ['api', 'pods', 'helper', 'files', 'cluster', 'sandbox'],
  'apps/executor/src/docker': [
    'engine',
    'host',
    'images',
    'network',
    'instances',
    'usage',
    'monitor',
    'sandbox',
  ],
};

const rule = (name, from, to) => ({ name, severity: 'error', from, to });
const anyOf = (names) => `(${names.join('|')})`;

module.exports = {
  forbidden: [
    ...Object.entries(LIBRARIES).map(([name, allowed]) =>
      rule(
        `${name}-imports`,
        { path: `^libs/${name}/` },
        { path: '^libs/', pathNot: `^libs/${anyOf([name, ...allowed])}/` },
      ),
    ),
    rule(
      'formats-import-only-domain',
      { path: '^libs/([^/]+)/', pathNot: `^libs/${anyOf(Object.keys(LIBRARIES))}/` },
      { path: '^libs/', pathNot: '^libs/($1|domain|schema|documents)/' },
    ),
    rule('domain-is-pure', { path: '^libs/domain/' }, { pathNot: '^(libs/domain/|(node:)?crypto$)' }),
    rule('libs-import-no-app', { path: '^libs/' }, { path: '^apps/' }),
    rule(
      'apps-are-apart',
      { path: '^apps/([^/]+)/', pathNot: '^apps/cli/src/stack/services\\.ts$' },
      { path: '^apps/', pathNot: '^apps/$1/' },
    ),
    rule(
      'executor-has-no-database',
      { path: '^apps/executor/' },
      {
        path: '^(libs/(event-log|read-models|set-aside|decisions|access|history|service)|node_modules/mongodb)/',
      },
    ),
    ...Object.entries(EXECUTOR_LAYERS).flatMap(([root, layers]) =>
      layers.map((layer, index) =>
        rule(
          'executor-folders-import-one-way',
          { path: `^${root}/${layer}/` },
          { path: `^${root}/`, pathNot: `^${root}/${anyOf(layers.slice(0, index + 1))}/` },
        ),
      ),
    ),
    rule(
      'executor-core-knows-no-runtime',
      { path: '^apps/executor/src/[^/]+/', pathNot: '^apps/executor/src/(docker|slurm|kubernetes)/' },
      { path: '^apps/executor/src/(docker|slurm|kubernetes)/' },
    ),
    rule(
      'dockerode-stays-in-docker',
      { path: '^apps/executor/', pathNot: '^apps/executor/src/docker/' },
      { path: 'node_modules/(@types/)?docker(ode|-modem)/' },
    ),
    rule(
      'kubernetes-client-stays-in-kubernetes',
      { pathNot: '^apps/executor/src/kubernetes/' },
      { path: 'node_modules/@kubernetes/' },
    ),
    rule(
      'console-takes-only-types',
      { path: '^apps/console/' },
      { path: '^libs/', dependencyTypesNot: ['type-only'] },
    ),
    rule(
      'client-loads-no-zod',
      { path: '^libs/client/' },
      { path: '^(libs/(arvados|schema)|node_modules/zod)/', dependencyTypesNot: ['type-only'] },
    ),
    rule('nats-stays-in-bus', { pathNot: '^libs/bus/' }, { path: '^node_modules/(nats|@nats-io)/' }),
    rule('no-cycles', {}, { circular: true, viaOnly: { dependencyTypesNot: ['type-only'] } }),
    // Type imports count here, and a folder includes the folders inside it.
    { ...rule('no-cycles-among-folders', { path: '^(apps|libs)/' }, { circular: true }), scope: 'folder' },
    rule('no-unresolved', {}, { couldNotResolve: true }),
  ],
  options: {
    doNotFollow: { path: 'node_modules' },
    exclude: { path: '\\.spec\\.ts$' },
    tsPreCompilationDeps: true,
    tsConfig: { fileName: 'tsconfig.json' },
    enhancedResolveOptions: {
      exportsFields: ['exports'],
      conditionNames: ['node', 'require', 'import', 'default'],
    },
  },
};
