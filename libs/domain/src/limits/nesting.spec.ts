import { expect, it } from 'vitest';
import { claimed, id, queued, running, stateAfter } from '../../../../test/support/given';
import { checkNesting } from './nesting';

const uuidAt = (level) => id('container', level);
const claimBy = (level) => [
  'ContainerClaimed',
  { ...claimed(1, id('request', level))[1], parent: uuidAt(level) },
];

/** Each container is the child of the one before it, and the first is a parent of all the others too. */
const chain = new Map(
  Array.from({ length: 12 }, (_, index) => index + 1).map((level) => [
    uuidAt(level),
    stateAfter(
      uuidAt(level),
      queued(),
      ...(level > 1 ? [claimBy(1), claimBy(level - 1)] : [claimed(1)]),
      ...running,
    ),
  ]),
);
const childOf = (level, limits) =>
  checkNesting({ username: 'ada', limits }, uuidAt(level), async (uuid) => chain.get(uuid));

it('lets a user with a running limit have eight levels of parents, by the longest way up', async () => {
  expect(await childOf(8, { gpus: 1 })).toBeUndefined();
  expect((await childOf(9, { gpus: 1 })).message).toBe(
    'requesting_container_uuid: would put the request under more than 8 levels of parents, which is the most for the ' +
      'user ada, who has a limit on CPUs, memory or GPUs',
  );
});

it('lets other users nest without bound', async () => {
  expect(await childOf(12, { weight: 2, storage: 1 })).toBeUndefined();
});
