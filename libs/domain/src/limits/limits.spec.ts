import { describe, expect, it } from 'vitest';
import {
  ada,
  attributes,
  claimed,
  given,
  id,
  locked,
  plan,
  queued,
  running,
  stateAfter,
} from '../../../../test/support/given';
import { part, specWith } from '../../../../test/support/simulated-application';
import { invalid } from '../values/refusal';
import { stopForDisabled } from './disabled-work';
import { refuseStorage, storedBytes } from './storage-limit';
import { applicationExcess, checkPriority, isLarger, refuseExcess, requestExcess } from './work-limits';

const GiB = 2 ** 30;

describe('a request', () => {
  const asking = (constraints, rest) =>
    attributes({ runtime_constraints: { vcpus: 1, ram: 100, ...constraints }, ...rest });

  it('fits if the low end of each range is within the limit', () => {
    expect(requestExcess(asking({ vcpus: [2, 64] }), null, { vcpus: 2, gpus: 0 })).toBeUndefined();
    expect(requestExcess(asking({ vcpus: [3, 64] }), null, { vcpus: 2 })).toMatchObject({
      needed: 3,
      most: 2,
    });
    expect(requestExcess(asking({ gpus: 1 }), null, { gpus: 0 })).toMatchObject({
      field: 'runtime_constraints.gpus',
    });
  });

  it("is judged by its plan, which for a rerun has the container's resources", () => {
    const larger = plan({ runtime_constraints: { vcpus: 4, ram: 100 } });
    expect(requestExcess(asking({ vcpus: [1, 4] }), larger, { vcpus: 2 })).toMatchObject({ needed: 4 });
  });

  it('always fits if it takes only existing results', () => {
    expect(
      requestExcess(asking({ vcpus: 9 }, { container_count_max: 0 }), null, { vcpus: 2 }),
    ).toBeUndefined();
  });

  it('is refused with the limit and the use', () => {
    const excess = requestExcess(asking({ ram: 8 * GiB }), null, { ram: 4 * GiB });
    expect(refuseExcess(excess, 'ada', { vcpus: 1, ram: 1.5 * GiB, gpus: 0 }).message).toBe(
      'runtime_constraints.ram: asks for 8 GiB, and so could never run within the limit of 4 GiB of memory for the user ada, who is using 1.5 GiB',
    );
  });

  it('may have a priority up to the limit', () => {
    expect(checkPriority(1000, 'ada', {})).toBeUndefined();
    expect(checkPriority(100, 'ada', { maxPriority: 100 })).toBeUndefined();
    expect(checkPriority(101, 'ada', { maxPriority: 100 })).toEqual(
      invalid('priority', 'is 101, above the limit of 100 for the user ada'),
    );
  });
});

describe('an application', () => {
  const application = (essential, elastic, vcpus = 1) => ({
    spec: specWith([part('web', { essential, elastic, resources: { vcpus, ram: 100, gpus: 0 } })]),
    instances: [],
  });

  it('needs room for all of its essential instances, but for only one elastic one', () => {
    expect(applicationExcess(application(2, 50), { vcpus: 2 })).toBeUndefined();
    expect(applicationExcess(application(3, 0), { vcpus: 2 })).toMatchObject({
      field: 'resources',
      needed: 3,
    });
    expect(applicationExcess(application(0, 1, 3), { vcpus: 2 })).toMatchObject({
      subject: 'one instance needs',
    });
  });

  it('fits if its fractional CPUs add up to the limit', () => {
    expect(applicationExcess(application(3, 0, 0.1), { vcpus: 0.3 })).toBeUndefined();
  });

  it('is larger only if it has gained instances', () => {
    expect([2, 3, 4].map((count) => isLarger(application(count, 0), application(3, 0)))).toEqual([
      false,
      false,
      true,
    ]);
  });
});

describe('storage', () => {
  it("counts the largest of a content's files, blocks and manifest", () => {
    const hash = `${'0'.repeat(32)}+50`;
    expect(storedBytes({ hash, bytes: 100 })).toBe(100);
    expect(storedBytes({ hash, bytes: 1, blockBytes: 200 })).toBe(200);
    expect(storedBytes({ hash, bytes: 0 })).toBe(50);
  });

  it('is refused with the limit and the parts of the use', () => {
    const use = { collections: 9 * GiB, trashed: GiB, unsaved: GiB / 2 };
    expect(refuseStorage({ username: 'ada', limit: 10 * GiB, use, added: GiB }).message).toBe(
      'storing 1 GiB more would pass the limit of 10 GiB of storage for the user ada, who is using 9.5 GiB, with 1 GiB in the trash and 512 MiB of uploads that are in no collection yet',
    );
  });
});

describe("a disabled user's container", () => {
  const created = ['UserCreated', { username: 'name', admin: false }];
  const disabled = stateAfter(ada.user, created, ['UserDisabled']);
  const enabled = stateAfter(id('user', 2), created);
  const wantedBy =
    (...users) =>
    (container) =>
      stopForDisabled(container, users);

  it('is stopped once if it runs, and dropped if it is about to', () => {
    given(queued(), claimed(1), ...running)
      .when(wantedBy(disabled))
      .then(['ContainerStopRequested']);
    given(queued(), claimed(1), ...running, ['ContainerStopRequested'])
      .when(wantedBy(disabled))
      .then();
    given(queued(), claimed(1), locked).when(wantedBy(disabled)).then(['ContainerDropped']);
  });

  it('stays in the queue', () => {
    given(queued(), claimed(1)).when(wantedBy(disabled)).then();
  });

  it("runs on for another user, the system's included", () => {
    given(queued(), claimed(1), ...running)
      .when(wantedBy(disabled, enabled))
      .then();
    given(queued(), claimed(1), ...running)
      .when(wantedBy(disabled, undefined))
      .then();
  });
});
