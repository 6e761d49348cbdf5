import { beforeAll, expect, it } from 'vitest';
import { Bus } from '@reprise/bus';
import { addressed, SchedulerSubjects } from '@reprise/contracts';
import { uuidOf } from '@reprise/domain';
import { job } from '../../../../test/support/client';
import {
  forgeEvents,
  refuseEvents,
  retry,
  setAside,
  untilSetAside,
} from '../../../../test/support/set-aside';
import { useStack } from '../../../../test/support/stack';

const stack = useStack();
let ada, bob;

beforeAll(async () => {
  [ada, bob] = [await stack.user('ada'), await stack.user('bob')];
});

/** A request at the head of the queue whose container cannot be locked, and the function that mends that. */
async function unlockable() {
  const request = await ada.submit(job('true', { priority: 0 }));
  const mend = await refuseEvents(stack, request.container_uuid, 'ContainerLocked');
  await ada.update(request, { priority: 1000 });
  return { request, mend };
}

it('sets aside a container whose lock cannot be recorded, places the others, and places it on a retry', async () => {
  const { request, mend } = await unlockable();

  expect((await bob.run(job('true'))).request.outcome).toBe('succeeded');
  await untilSetAside(ada, `scheduler ${request.container_uuid}`);
  expect((await ada.get(`/v1/why/${request.uuid}`)).reasons[0]).toMatch(/not scheduled.*failed validation/);
  expect(await retry(stack)).toMatchObject({ tried: 1, items_available: 1 });

  await mend();
  expect(await retry(stack)).toMatchObject({ tried: 1, items_available: 0 });
  expect((await ada.finished(request)).request.outcome).toBe('succeeded');
});

it('forgets a container that was set aside once its owner has cancelled it', async () => {
  const { request, mend } = await unlockable();
  await untilSetAside(ada, `scheduler ${request.container_uuid}`);

  await ada.post(`container_requests/${request.uuid}/cancel`);

  await untilSetAside(ada);
  await mend();
});

it("takes a lost executor's other containers back when one cannot be unlocked", async () => {
  const bus = await Bus.connect(stack.clientEnv.REPRISE_NATS_URL);
  const executor = uuidOf('local', 'executor', 'far'.padEnd(15, '0'));
  const offer = { name: 'far', capacity: { vcpus: 2, ram: 2 ** 30, gpus: 0 }, partitions: ['far'] };
  await bus.ask(addressed(SchedulerSubjects.heartbeat, executor), { executor, offer });
  const lockedFor = async (user) =>
    user.until(await user.submit(job('true', { scheduling_parameters: { partitions: ['far'] } })), 'Locked');
  const [stuck, other] = [await lockedFor(ada), await lockedFor(bob)];
  const mend = await refuseEvents(stack, stuck.uuid, 'ContainerUnlocked');
  const stateOf = async ({ uuid }) => (await stack.admin.get(`containers/${uuid}`)).state;

  await bus.ask(addressed(SchedulerSubjects.leave, executor), { executor }).finally(() => bus.stop());

  expect([await stateOf(stuck), await stateOf(other)]).toEqual(['Locked', 'Queued']);
  await untilSetAside(ada, `scheduler ${stuck.uuid}`);
  await mend();
  expect(await retry(stack)).toMatchObject({ items_available: 0 });
  expect(await stateOf(stuck)).toBe('Queued');
});

it.each([
  ['the queue cannot take', { scheduling: null }],
  ['the policy cannot place', { scheduling: { partitions: [], maxRunTime: 0, group: { id: 'x' } } }],
])('goes on past a container that %s', async (name, damage) => {
  const queued = (await stack.events()).find(({ type }) => type === 'ContainerQueued');
  const uuid = uuidOf('local', 'container', name.replaceAll(' ', '').slice(0, 15));
  const claim = { request: uuidOf('local', 'request', '0'.repeat(15)), priority: 1000, preview: false };
  await forgeEvents(stack, uuid, null, [
    { type: 'ContainerQueued', data: { ...queued.data, fingerprint: name, ...damage } },
    { type: 'ContainerClaimed', data: claim },
  ]);

  expect((await bob.run(job('true'))).request.outcome).toBe('succeeded');
  await expect.poll(() => setAside(stack.admin)).toContain(`scheduler ${uuid}`);
});

it('starts again with those containers in the log', async () => {
  await stack.restart();

  expect((await bob.run(job('true'))).request.outcome).toBe('succeeded');
});
