import { foldAll, planOf, requestDefaults, timestampOf, uuidOf } from '@reprise/domain';

export const NOW = timestampOf(Date.UTC(2030, 0, 1));

export const id = (kind, name) => uuidOf('local', kind, String(name).padStart(15, '0'));

let position = 0;

/** The state of an object after `[type, data]` events. Each object is younger than the one before it. */
export function given(uuid, ...history) {
  const events = history.map(([type, data = {}], index) => {
    position++;
    return {
      type,
      data,
      stream: uuid,
      version: index + 1,
      position,
      time: timestampOf(position),
      actor: 'test',
      correlation: 'test',
    };
  });
  return foldAll(events);
}

export const attributes = (overrides = {}) => ({
  ...requestDefaults(id('user', 1)),
  container_image: 'image',
  output_path: '/out',
  mounts: { '/out': { kind: 'tmp' } },
  runtime_constraints: { vcpus: 1, ram: 100 },
  ...overrides,
});

export const plan = (overrides = {}) =>
  planOf(attributes(overrides), {
    image: { identity: 'i', id: 'sha256:i' },
    mounts: attributes(overrides).mounts,
  });

export const created = (overrides) => [
  'RequestCreated',
  { user: id('user', 1), attributes: attributes(overrides), submission: null },
];

export const committed = (priority, overrides) => [
  created(overrides),
  ['RequestCommitted', { plan: plan(overrides), priority }],
];

export function queued({ vcpus = 1, ram = 100, gpus = 0, partitions = [] } = {}, overrides = {}) {
  const { spec, fingerprints } = plan(overrides);
  const scheduling = { partitions, maxRunTime: 0 };
  return [
    'ContainerQueued',
    { fingerprint: fingerprints[0], spec, resources: { vcpus, ram, gpus }, scheduling, runAs: id('user', 1) },
  ];
}

export const claimed = (priority, request = id('request', 1), preview = priority === 0) => [
  'ContainerClaimed',
  { request, priority, preview },
];

export const locked = ['ContainerLocked', { holder: id('executor', 1), auth: 'lock' }];

export const running = [locked, ['ContainerStarted']];

const emptyContent = { hash: 'd41d8cd98f00b204e9800998ecf8427e+0', files: 0, bytes: 0 };

export const completion = (exitCode) => ({
  exitCode,
  output: emptyContent,
  log: emptyContent,
  outOfMemory: false,
});

export const exited = (exitCode) => [...running, ['ContainerCompleted', completion(exitCode)]];

export const cancelled = ['ContainerCancelled', { cause: 'failed' }];

/** A decision's event types, or its refusal's message. */
export const summaryOf = (decision) =>
  Array.isArray(decision) ? decision.map(({ type }) => type) : decision.message;
