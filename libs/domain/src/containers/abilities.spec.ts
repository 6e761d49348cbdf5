import { describe, expect, it } from 'vitest';
import { admin, claimed, given, id, queued, stateAfter } from '../../../../test/support/given';
import { requestDefaults } from '../requests/attributes';
import { checkCommand, planOf } from '../requests/planning';
import { place, whyUnplaceable } from '../scheduling/placement';
import { Queue, shapeOf } from '../scheduling/queue';
import { invalid } from '../values/refusal';
import { ABILITIES } from './abilities';
import { updateThroughApi } from './api-update';

const attributesWith = (attributes) => ({ ...requestDefaults('owner'), ...attributes });
const planWith = (attributes) => planOf(attributesWith(attributes), { image: { identity: 'i' }, mounts: {} });
const secret = (digest) => ({ secret_environment: { digest, names: ['TOKEN'] } });

it('an entrypoint and secret variables are in the plan only when they are set', () => {
  expect(planWith({ entrypoint: null, secret_environment: null })).toStrictEqual(planWith({}));
  const plans = [{}, { entrypoint: [] }, { entrypoint: ['sh'] }, secret('a'), secret('b')].map(planWith);
  expect(new Set(plans.map(({ fingerprints }) => fingerprints[0])).size).toBe(plans.length);
  expect(plans.map(({ scheduling }) => scheduling.abilities?.join())).toEqual([
    undefined,
    'entrypoint',
    'entrypoint',
    'secret_environment',
    'secret_environment',
  ]);
});

it('an entrypoint needs no command, unless it is empty', () => {
  expect(checkCommand(attributesWith({ entrypoint: ['tool'] }), false)).toBeUndefined();
  expect(checkCommand(attributesWith({ entrypoint: [], command: ['tool'] }), false)).toBeUndefined();
  expect(checkCommand(attributesWith({ entrypoint: [] }), true)).toMatchObject({ field: 'command' });
});

describe('a container that needs an ability', () => {
  const history = [queued({}, { entrypoint: ['sh'] }), claimed(1)];
  const container = stateAfter(id('container', 1), ...history);
  const capacity = { vcpus: 64, ram: 2 ** 40, gpus: 0 };
  const host = (uuid, offer) => ({
    uuid,
    offer: { name: uuid, capacity, partitions: [], ...offer },
    holdings: [],
  });
  const able = host('able', { abilities: [...ABILITIES] });
  const older = [
    host('docker'),
    host('slurm', { slurm: { nodes: [{ capacity, partitions: [] }] } }),
    host('partly', { abilities: ['secret_environment'] }),
  ];
  const reasonAmong = (hosts) =>
    whyUnplaceable(
      shapeOf(container),
      hosts.map(({ offer }) => offer),
    );

  it('goes only to an executor that has it, and holds up no other container', () => {
    const queue = new Queue();
    const plain = stateAfter(id('container', 2), queued(), claimed(1));
    queue.update(container);
    expect(place(queue, [...older, able])).toEqual([{ container: container.uuid, executor: 'able' }]);
    queue.update(plain);
    expect(place(queue, older)).toMatchObject([{ container: plain.uuid }]);
  });

  it('says so while no such executor could hold it', () => {
    const small = host('small', { ...able.offer, capacity: { vcpus: 0, ram: 0, gpus: 0 } });
    const reason = 'it sets entrypoint, and every executor that could run it is too old for that';
    expect(reasonAmong(older)).toBe(reason);
    expect(reasonAmong([...older, small])).toBe(reason);
    expect(reasonAmong([...older, able])).toBeUndefined();
  });

  it('cannot be locked by an outside dispatcher', () => {
    given(...history)
      .when((state) =>
        updateThroughApi(state, { caller: admin, report: {}, newAuth: 'new', state: 'Locked' }),
      )
      .then(invalid('state', 'only an executor can lock a container that sets entrypoint'));
  });
});
