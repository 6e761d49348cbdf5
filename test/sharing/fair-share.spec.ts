import { expect, it } from 'vitest';
import { inParallel } from '@reprise/platform';
import { Client, gated, job } from '../support/client';
import { release } from '../support/docker';
import { useStack } from '../support/stack';

const stack = useStack({ REPRISE_EXECUTOR_VCPUS: '2' });

const RAM = 64 * 2 ** 20;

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

it("makes work over a limit wait and say so, and still runs a parent's child and what another user wants", async () => {
  const [ada, bob] = [await stack.user(), await stack.user()];
  const limit = (body) => stack.admin.ok('PATCH', `/v1/users/${ada.uuid}/limits`, { body });
  await limit({ vcpus: 1, ram: RAM });
  const parentRequest = await ada.submit(
    gated('true', { runtime_constraints: { vcpus: 1, ram: RAM, API: true } }),
  );
  const parent = await ada.until(parentRequest, 'Running');
  const shared = job('true');
  const [own, wanted] = [await ada.submit(job('true')), await ada.submit(shared)];

  const { reasons } = await ada.get(`/v1/why/${own.uuid}`);
  expect(reasons.join(' ')).toContain("it needs 1 CPU, and its user's limit is 1 CPU");
  let said;
  for await (const progress of ada.api.watch(own.uuid)) if ((said = progress.held_back)) break;
  expect(said).toBe("it needs 1 CPU, and its user's limit is 1 CPU, with 1 CPU in use");
  const child = await new Client(stack.url, stack.containerToken(parent)).submit(job('true'));
  expect((await ada.finished(child)).request.outcome).toBe('succeeded');
  expect((await bob.run(shared)).container).toMatchObject({ uuid: wanted.container_uuid, exit_code: 0 });
  expect((await ada.containerOf(own)).state).toBe('Queued');

  await limit({ vcpus: null, ram: null });
  expect((await ada.finished(own)).request.outcome).toBe('succeeded');
  await cancel(ada, [parentRequest]);
});

it('shows shares, and has the same after a restart, from a checkpoint or else from the log', async () => {
  const [ada, bob, cy] = [await stack.user(), await stack.user(), await stack.user()];
  const inCheckpoints = (use) => stack.database((db) => use(db.collection('recent_use')));
  const shareOf = async ({ uuid }) => (await stack.admin.get('/v1/shares', { user: uuid })).items[0];
  // All use decays at one rate, so the ratio of two idle users' use stays the same.
  const ratio = async () => {
    const { items } = await stack.admin.get('/v1/shares');
    const [a, b] = [ada, bob].map(({ uuid }) => items.find(({ user }) => user === uuid).recent);
    return a / b;
  };

  const shared = gated();
  const request = await ada.submit(shared);
  const container = await ada.until(request, 'Running');
  await bob.submit(shared);
  const { items } = await bob.cliJson('usage', '--shares');
  expect(items).toMatchObject([{ username: bob.name, weight: 1, running: 0.25, resources: { vcpus: 0.5 } }]);
  expect(await bob.refusal('GET', '/v1/shares', undefined, { user: ada.uuid })).toMatch(/^404/);

  // Previews make events, and a checkpoint follows while the container is running.
  await inParallel(Array.from({ length: 400 }), 20, () => cy.submit(job('true', { priority: 0 })));
  const isSaved = () => inCheckpoints((all) => all.countDocuments({ held: container.uuid }));
  await expect.poll(isSaved, { timeout: 45_000 }).toBe(1);
  await release(container);
  await ada.finished(request);
  await bob.run(job('true'));
  const before = await ratio();

  // Use that is only in the checkpoint shows that the checkpoint is read.
  const account = [cy.uuid, { vcpus: 100, ram: 0, gpus: 0 }, Date.now()];
  await stack.restart('SIGTERM', () =>
    inCheckpoints((all) => all.updateOne({}, { $push: { accounts: account } })),
  );
  expect(await ratio()).toBeCloseTo(before, 9);
  expect((await shareOf(cy)).recent).toBeGreaterThan(0);

  await stack.restart('SIGTERM', () => inCheckpoints((all) => all.drop()));
  expect(await ratio()).toBeCloseTo(before, 9);
  expect((await shareOf(cy)).recent).toBe(0);
});
