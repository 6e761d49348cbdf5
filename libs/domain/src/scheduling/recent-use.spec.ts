import fc from 'fast-check';
import { expect, it } from 'vitest';
import { claimed, id, queued, running, stateAfter } from '../../../../test/support/given';
import { wantsOf } from '../containers/wants';
import { RecentUse } from './recent-use';

const [ada, bob] = [id('user', 1), id('user', 2)];
const claim = (request, priority, more) => [
  'ContainerClaimed',
  { ...claimed(priority, id('request', request))[1], ...more },
];
const container = (name, ...history) => stateAfter(id('container', name), queued({ vcpus: 2 }), ...history);
const ended = (state) => ({ ...state, status: 'Complete', lock: null });
const cpuSeconds = (use, user, now) => use.recentAt(use.of(user), now).vcpus;

it('knows the highest priority of each user, and of each parent', () => {
  const history = [
    claim(1, 3),
    claim(2, 9, { user: bob }),
    claim(3, 5, { user: bob }),
    claim(4, 9, { parent: 'p' }),
  ];
  expect(wantsOf(container(1, ...history))).toEqual([
    { user: bob, priority: 9 },
    { user: ada, priority: 9, parent: 'p' },
    { user: ada, priority: 3 },
  ]);
  const withdrawn = [
    claim(1, 0),
    ['ContainerReleased', { request: id('request', 2) }],
    claim(4, 0, { parent: 'p' }),
  ];
  expect(wantsOf(container(1, ...history, ...withdrawn))).toEqual([{ user: bob, priority: 5 }]);
});

it('grows while a container runs, and halves in each half-life after that', () => {
  const use = new RecentUse(1000);
  const held = container(1, claim(1, 1), ...running);
  use.update(held, 0);
  use.update(ended(held), 1000);
  expect(cpuSeconds(use, ada, 1000)).toBeCloseTo(2, 2);
  expect(cpuSeconds(use, ada, 2_001_000)).toBeCloseTo(0.5, 2);
  expect([...use.busyUsers]).toEqual([]);
});

it('is the same in whatever order it is told of containers that started earlier', () => {
  const [first, second] = [1, 2].map((name) => container(name, claim(name, 1), ...running));
  const [inOrder, reversed] = [new RecentUse(10), new RecentUse(10)];
  inOrder.update(first, 1000);
  inOrder.update(second, 9000);
  reversed.update(second, 9000);
  reversed.update(first, 1000);
  expect(cpuSeconds(reversed, ada, 20_000)).toBeCloseTo(cpuSeconds(inOrder, ada, 20_000), 9);
});

it('goes on from a saved copy as if it had never stopped', () => {
  const anyChange = fc.tuple(fc.nat(4), fc.constantFrom('ada', 'bob', 'both', 'ended'), fc.nat(5000));
  const claims = { ada: [claim(1, 1)], bob: [claim(2, 1, { user: bob })], ended: [] };
  claims.both = [...claims.ada, ...claims.bob];
  fc.assert(
    fc.property(fc.array(anyChange), fc.array(anyChange), (before, after) => {
      const [kept, restored, states] = [new RecentUse(10), new RecentUse(10), new Map()];
      let now = 0;
      const play = (changes, uses) => {
        for (const [name, who, pause] of changes) {
          const held = container(name, ...claims[who], ...running);
          states.set(held.uuid, who === 'ended' ? ended(held) : held);
          now += pause;
          for (const use of uses) use.update(states.get(held.uuid), now);
        }
      };
      play(before, [kept]);
      const saved = JSON.parse(JSON.stringify(kept.save()));
      for (const uuid of saved.held) restored.update(states.get(uuid), 0);
      restored.restore(saved);
      play(after, [kept, restored]);
      for (const user of [ada, bob])
        expect(cpuSeconds(restored, user, now)).toBe(cpuSeconds(kept, user, now));
    }),
  );
});
