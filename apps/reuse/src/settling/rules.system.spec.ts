import { randomUUID } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { gated, job } from '../../../../test/support/client';
import { release } from '../../../../test/support/docker';
import { useStack } from '../../../../test/support/stack';

const stack = useStack();

/** No executor serves this partition, so only the test moves such a container. */
const BY_HAND = { scheduling_parameters: { partitions: ['by-hand'] } };

async function move(uuid, ...changes) {
  for (const change of changes) await stack.admin.put(`containers/${uuid}`, change);
}

const START = [{ state: 'Locked' }, { state: 'Running' }];
const SUCCEED = { state: 'Complete', exit_code: 0 };
const SPOIL = [...START, { runtime_status: { error: 'lost a file' } }, { runtime_status: {} }, SUCCEED];

const why = async (request) => (await stack.admin.get(`/v1/why/${request.uuid}`)).reasons.join('\n');

/** Waits for a request's attempt with this number, and gives its container's UUID. */
async function attempt(request, number) {
  await expect.poll(async () => (await stack.admin.reload(request)).container_count).toBe(number);
  return (await stack.admin.reload(request)).container_uuid;
}

describe('a spoiled result', () => {
  it('goes to the request whose process was killed for memory, which is told, and the next runs again', async () => {
    const attributes = job('tail /dev/zero | wc -c > /out/n', {
      runtime_constraints: { vcpus: 1, ram: 2 ** 25 },
    });
    const first = await stack.admin.run(attributes);
    const second = await stack.admin.submit({ ...attributes, priority: 0 });

    expect(first.request.outcome).toBe('succeeded');
    expect(first.container).toMatchObject({
      exit_code: 0,
      not_reusable_reason: expect.stringContaining('out of memory'),
    });
    expect(await why(first.request)).toMatch(/will not be reused. It ran out of memory/);
    expect(second.reused).toBe(false);
    expect(await why(second)).toContain(
      `${first.container.uuid} is the same computation, but its result may not be reused. It ran out of memory`,
    );
  });

  it('goes to none that joined: they share one more run, and then each runs alone', async () => {
    const attributes = job('true', { ...BY_HAND, container_count_max: 1 });
    const requests = [];
    for (let count = 0; count < 4; count++) requests.push(await stack.admin.submit(attributes));
    const [maker, ...joiners] = requests;

    await move(maker.container_uuid, ...SPOIL);
    const shared = new Set(await Promise.all(joiners.map((joiner) => attempt(joiner, 2))));
    expect(shared.size).toBe(1);
    expect(await why(joiners[2])).toContain(
      `It had joined ${maker.container_uuid}, and was not given that result. It reported an error: lost a file`,
    );

    const reloaded = await Promise.all(joiners.map(stack.admin.reload));
    await move([...shared][0], ...SPOIL);
    for (const joiner of reloaded.filter(({ reused }) => reused))
      await move(await attempt(joiner, 3), ...SPOIL);

    const ends = await Promise.all(
      requests.map(async (request) => (await stack.admin.finished(request)).request),
    );
    expect(ends.map(({ outcome, reused }) => [outcome, reused])).toEqual(Array(4).fill(['succeeded', false]));
    expect(new Set(ends.map((request) => request.container_uuid)).size).toBe(4);
  });

  it('goes to no preview, and cannot be chosen', async () => {
    const attributes = job('true', BY_HAND);
    const preview = await stack.admin.submit({ ...attributes, priority: 0 });
    const spoiled = preview.container_uuid;
    await stack.admin.submit(attributes);
    await move(spoiled, ...SPOIL);

    expect((await stack.admin.update(preview, { priority: 1 })).container_uuid).not.toBe(spoiled);
    expect(
      await stack.admin.refusal('PUT', `container_requests/${preview.uuid}`, { container_uuid: spoiled }),
    ).toMatch(/^422 container_uuid: .* may not be reused. It reported an error/);
  });
});

describe("another user's unfinished container", () => {
  it.each([
    ['in a partition that nobody serves', { scheduling_parameters: { partitions: ['nowhere'] } }],
    ['with more memory than any executor has', { runtime_constraints: { vcpus: 1, ram: 2 ** 50 } }],
  ])('%s does not capture a request', async (_, theirs) => {
    const attributes = job('true', { runtime_constraints: { vcpus: 1, ram: [2 ** 26, 2 ** 50] } });
    await (await stack.user()).submit({ ...attributes, ...theirs, priority: 0 });

    expect((await stack.admin.run(attributes)).request).toMatchObject({
      outcome: 'succeeded',
      reused: false,
    });
  });

  it('with a shorter max_run_time does not end a request', async () => {
    const attributes = gated();
    const other = await stack.user();
    const limits = { scheduling_parameters: { max_run_time: 1 }, retry_on: 'infrastructure' };
    const limited = await other.submit({ ...attributes, ...limits, priority: 0 });
    const unlimited = await stack.admin.submit({ ...attributes, priority: 0 });
    expect(await why(unlimited)).toContain('it had not started, and it has a shorter max_run_time');
    await Promise.all([
      other.update(limited, { priority: 1 }),
      stack.admin.update(unlimited, { priority: 1 }),
    ]);

    expect((await other.finished(limited)).request).toMatchObject({
      outcome: 'cancelled',
      container_count: 1,
    });
    expect(await why(limited)).toContain('It was not tried again: another attempt would end the same way');
    await release(await stack.admin.until(unlimited, 'Running'));
    expect((await stack.admin.finished(unlimited)).request).toMatchObject({
      outcome: 'succeeded',
      container_count: 1,
    });
  });

  it('with a longer max_run_time is joined, and left at the limit of the request', async () => {
    const other = await stack.user();
    const attributes = job('true', BY_HAND);
    const theirs = await other.submit(attributes);
    const mine = await stack.admin.submit({
      ...attributes,
      scheduling_parameters: { partitions: ['by-hand'], max_run_time: 1 },
    });
    expect(mine.container_uuid).toBe(theirs.container_uuid);
    await move(theirs.container_uuid, ...START);

    expect((await stack.admin.finished(mine)).request.outcome).toBe('cancelled');
    expect(await why(mine)).toContain('It reached its max_run_time of 1 s.');
    expect(await other.containerOf(theirs)).toMatchObject({ state: 'Running', priority: 1 });
  });

  it('is joined by identical requests that arrive together', async () => {
    const attributes = job('true', {
      scheduling_parameters: { partitions: ['by-hand'], max_run_time: 9 },
      runtime_constraints: { vcpus: [1, 2], ram: [2 ** 26, 2 ** 27] },
    });
    const clients = [stack.admin, await stack.user()];
    const requests = await Promise.all([...clients, ...clients].map((client) => client.submit(attributes)));

    expect(new Set(await Promise.all(requests.map((request) => attempt(request, 1)))).size).toBe(1);
  });
});

it('retry_on is checked, and its default does not change the body of an idempotent call', async () => {
  const [attributes, headers] = [job('true', { priority: 0 }), { 'idempotency-key': randomUUID() }];
  const send = (more) =>
    stack.admin.call('POST', 'container_requests', { body: { ...attributes, ...more }, headers });
  const { body: first } = await send({});

  expect(first.retry_on).toBe('any');
  expect((await send({ retry_on: 'any' })).body.uuid).toBe(first.uuid);
  expect((await send({ retry_on: 'infrastructure' })).body.errors[0]).toContain('with another body');
  expect((await send({ retry_on: 'never' })).body.errors[0]).toMatch(/^retry_on: must be one of/);
});

describe("a request's log collection", () => {
  const logSaying = async (text) => (await stack.admin.store({ 'stdout.txt': text })).portable_data_hash;

  it("has a folder for each attempt, and the last attempt's files at the top", async () => {
    const attributes = job('true', BY_HAND);
    const request = await stack.admin.submit(attributes);
    await move(request.container_uuid, ...START, { state: 'Cancelled', log: await logSaying('first') });
    const second = await attempt(request, 2);
    await move(second, ...START, { state: 'Cancelled' });
    const third = await attempt(request, 3);
    await move(third, ...START, { ...SUCCEED, log: await logSaying('third') });
    const { request: final, container } = await stack.admin.finished(request);

    expect(await stack.admin.files(final.log_uuid)).toEqual({
      'stdout.txt': 'third',
      [`log for container ${request.container_uuid}/stdout.txt`]: 'first',
      [`log for container ${second}/crunch-run.txt`]: expect.stringContaining('This container saved no log.'),
      [`log for container ${third}/stdout.txt`]: 'third',
    });

    // That collection keeps the result reusable. A request with one attempt gets the container's own log.
    const reuser = await stack.admin.submit(attributes);
    expect(reuser).toMatchObject({ state: 'Final', container_uuid: third });
    expect((await stack.admin.get(`collections/${reuser.log_uuid}`)).portable_data_hash).toBe(container.log);
  });
});
