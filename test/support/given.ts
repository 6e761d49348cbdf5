import { expect } from 'vitest';
import { foldAll, isRefusal, planOf, requestDefaults, timestampOf, uuidOf } from '@reprise/domain';

export const NOW = timestampOf(Date.UTC(2030, 0, 1));

export const id = (kind, name) => uuidOf('local', kind, String(name).padStart(15, '0'));

let position = 0;

/** The state of an object after `[type, data]` events. Each object is younger than the one before it. */
export function stateAfter(uuid, ...history) {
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

const describeRefusal = ({ code, field, reason }) => ({ code, field, reason });

/**
 * Tests one rule: `given(...history).when(decide).then(...events)`, or `.then(refusal)`. Events are
 * `[type, data]`, and are compared exactly and in order. `decide` gets the state after the history, as
 * object number 1 of the kind that the first event names. With no history it gets undefined.
 */
export const given = (...history) => ({
  when: (decide) => ({
    then(...expected) {
      const kind = history[0]?.[0].match(/^[A-Z][a-z]+/)[0].toLowerCase();
      const decision = decide(kind && stateAfter(id(kind, 1), ...history));
      expect(isRefusal(decision) ? describeRefusal(decision) : decision).toStrictEqual(
        isRefusal(expected[0])
          ? describeRefusal(expected[0])
          : expected.map(([type, data = {}]) => ({ type, data })),
      );
    },
  }),
});

export const ada = { user: id('user', 1), admin: false, token: id('token', 'ada') };
export const bob = { user: id('user', 2), admin: false, token: id('token', 'bob') };
export const admin = { user: id('user', 3), admin: true, token: id('token', 'admin') };

/** The caller that has the token of container 1, which runs for Ada. */
export const inContainer = { ...ada, token: 'lock', container: id('container', 1) };

/** Ada's own account, as the owner of an object. */
export const own = { uuid: ada.user };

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
  const { spec, fingerprints, scheduling: planned } = plan(overrides);
  const scheduling = { ...planned, partitions, maxRunTime: 0 };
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
