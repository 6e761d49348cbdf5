import { expect, it } from 'vitest';
import { gated, job } from '../support/client';
import { release } from '../support/docker';
import { useStack } from '../support/stack';

const stack = useStack({ REPRISE_EXECUTOR_VCPUS: '2' });

const cancel = (user, requests) =>
  Promise.all(requests.map(({ uuid }) => user.post(`container_requests/${uuid}/cancel`)));

/** The containers that have been locked, in order. */
const locks = async () =>
  (await stack.events()).filter(({ type }) => type === 'ContainerLocked').map(({ stream }) => stream);

it("gives the next free CPU to one job that was submitted after a neighbour's 16", async () => {
  const [ada, bob] = [await stack.user(), await stack.user()];
  const backlog = [];
  for (let count = 0; count < 16; count++) backlog.push(await ada.submit(gated()));
  const first = await ada.until(backlog[0], 'Running');
  await ada.until(backlog[1], 'Running');
  const one = await bob.submit(job('true'));

  await release(first);

  expect((await bob.finished(one)).request.outcome).toBe('succeeded');
  expect((await locks()).indexOf(one.container_uuid)).toBe(2);
  await cancel(ada, backlog.slice(1));
});
