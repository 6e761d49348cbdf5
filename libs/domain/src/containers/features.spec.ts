import { describe, expect, it } from 'vitest';
import {
  ada,
  bob,
  claimed,
  committed,
  completion,
  given,
  id,
  locked,
  NOW,
  plan,
  queued,
  stateAfter,
} from '../../../../test/support/given';
import { mismatch } from '../reuse/matching';
import { nextStep } from '../reuse/settlement';
import { shapeOf } from '../scheduling/bucket';
import { serves, whyUnplaceable } from '../scheduling/suitability';
import { start } from './lifecycle';

describe('an executor on Kubernetes', () => {
  const machine = (vcpus) => ({ capacity: { vcpus, ram: 2 ** 40, gpus: 0 }, partitions: [] });
  const cluster = (kubernetes) => ({
    name: 'cluster',
    ...machine(64),
    kubernetes: { nodes: [machine(4)], features: ['isolation'], ...kubernetes },
  });
  const docker = { name: 'docker', ...machine(8) };

  function shapeWith({ vcpus = 1, group, ...changes } = {}) {
    const container = stateAfter(id('container', 1), queued({ vcpus }));
    const spec = { ...container.spec, image: { pullable: 'tool@sha256:1' }, ...changes };
    return { ...shapeOf({ ...container, spec }), group };
  }

  it('takes a job that one node can hold', () => {
    const shape = shapeWith({ vcpus: 4 });
    expect([serves(cluster(), shape), whyUnplaceable(shape, [cluster()])]).toEqual([true, undefined]);
  });

  it('takes a job that asks for the internet, even where isolation is not enforced', () => {
    expect(serves(cluster({ features: [] }), shapeWith({ reach: { internet: true } }))).toBe(true);
  });

  it.each([
    [{ vcpus: 5 }, {}, 'it needs 5 for vcpus, and no executor has more than 4'],
    [{}, { nodes: [] }, 'Kubernetes has no node that is ready for jobs'],
    [{ group: { id: 'a' } }, {}, 'only Kubernetes is connected, and it runs no applications'],
    [{ reach: { api: true } }, {}, 'only Kubernetes could run it, and a pod cannot have API: true'],
    [
      { mounts: { '/keep': { kind: 'keep' } } },
      {},
      'only Kubernetes could run it, and a pod cannot have a keep mount',
    ],
    [
      { image: { archive: 'hash' } },
      {},
      'only Kubernetes could run it, and no registry has its image, or pull is never',
    ],
    [
      {},
      { features: [] },
      'only Kubernetes could run it, and that cluster has not been shown to keep a job off the network, so it runs only jobs that ask for the internet',
    ],
  ])('leaves %j to others when it offers %j, and says why', (needs, offered, reason) => {
    const [shape, offer] = [shapeWith(needs), cluster(offered)];

    expect([serves(offer, shape), whyUnplaceable(shape, [offer])]).toEqual([false, reason]);
    expect([serves(docker, shape), whyUnplaceable(shape, [offer, docker])]).toEqual([true, undefined]);
  });
});

describe('a container that asked for no network, and has one', () => {
  const started = ['ContainerStarted', { unisolated: true }];
  const completed = ['ContainerCompleted', completion(0)];
  const requestOf = ({ user }) => ({ ...stateAfter(id('request', 1), ...committed(1)), user, reused: true });
  const containerAfter = (...history) =>
    stateAfter(id('container', 1), queued(), claimed(1), locked, ...history);

  it('records that with its start', () => {
    given(queued(), claimed(1), locked)
      .when((container) => start(container, 'lock', { unisolated: true }))
      .then(started);
  });

  it.each([
    ['joined', [started]],
    ['reused', [started, completed]],
  ])('is %s only by its own user', (_, history) => {
    const whyNot = (caller) => mismatch(requestOf(caller), plan(), containerAfter(...history), () => true);

    expect([whyNot(ada), whyNot(bob)]).toEqual([undefined, 'it had outside access as another user']);
  });

  it('gives its result to no other user who joined before the start', () => {
    const stepOf = (caller) =>
      nextStep({ request: requestOf(caller), container: containerAfter(started, completed), now: NOW });

    expect(stepOf(ada)).toEqual({ do: 'finalise', outcome: 'succeeded' });
    expect(stepOf(bob)).toMatchObject({ do: 'assign', mayCreate: true, excuse: 'spoiled' });
  });
});
