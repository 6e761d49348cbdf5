import { beforeAll, describe, expect, it } from 'vitest';
import { gated, job } from '../support/client';
import { release } from '../support/docker';
import { useStack } from '../support/stack';

const stack = useStack({ REPRISE_EXECUTOR_VCPUS: '2' });

const cpus = (vcpus) => ({ runtime_constraints: { vcpus, ram: 2 ** 26 } });
const simulate = (...args) => stack.admin.cliJson('simulate', ...args);
const limit = (user, limits) => stack.admin.ok('PATCH', `/v1/users/${user.uuid}/limits`, { body: limits });
const why = (user, { uuid }) => user.get(`/v1/why/${uuid}`);

let ada, bob, eve;

describe('simulate', () => {
  let requests, events;

  // Each job takes the whole executor, so that no two start or end at once.
  beforeAll(async () => {
    [ada, bob, eve] = [await stack.user('ada'), await stack.user('bob'), await stack.user('eve')];
    requests = [];
    const submit = async (user, attributes) => requests[requests.push(await user.submit(attributes)) - 1];
    const gate = await ada.until(await submit(ada, gated('true', cpus(2))), 'Running');
    const shared = job('true', cpus(2));
    for (const attributes of [job('true', cpus(2)), shared, job('true', cpus(2))])
      await submit(ada, attributes);
    await submit(bob, job('true', cpus(2)));
    await submit(bob, job('true', { ...cpus(2), after: [requests[4].uuid] }));
    await submit(eve, job('true', cpus(2)));
    await submit(eve, shared);
    await ada.update(requests[3], { priority: 9 });
    await release(gate);
    await Promise.all(requests.map((request) => stack.admin.finished(request)));
    events = await stack.events();
  });

  const orderOf = ({ starts }) => starts.map(({ container }) => container);

  it('gives the order of starts of a recorded run', async () => {
    const started = events.filter(({ type }) => type === 'ContainerStarted').map(({ stream }) => stream);

    const report = await simulate('--starts');

    expect(orderOf(report)).toEqual(started);
    expect(report).toMatchObject({ requests: 8, simulated: { started: 8, never_started: 0 } });
    expect(report.users.map(({ username, requests: count }) => [username, count])).toEqual([
      ['ada', 4],
      ['bob', 2],
      ['eve', 2],
    ]);
  });

  it('tries another order, and other hosts', async () => {
    const [byPriority, roomy] = await Promise.all([
      simulate('--starts', '--order', 'priority'),
      simulate('--add-host', 'vcpus=8,memory=8G,count=2'),
    ]);

    const first = [0, 3, 1, 2, 4, 6].map((index) => requests[index].container_uuid);
    expect(orderOf(byPriority).slice(0, 6)).toEqual(first);
    expect(roomy.simulated.finished_at < roomy.recorded.finished_at).toBe(true);
    expect(roomy.hosts.map(({ name }) => name).slice(1)).toEqual(['added-1', 'added-2']);
  });

  it('names the work that never starts, in a span', async () => {
    const { position } = events.find(({ stream }) => stream === requests[4].uuid);

    const { stdout } = await stack.admin.cliOk([
      'simulate',
      '--since',
      String(position),
      '--user-limit',
      'bob:vcpus=1',
    ]);

    expect(stdout).toMatch(/^7 requests from /);
    expect(stdout).toMatch(/^bob +2 +[\d.]+ \w+ → - +[\d.]+ \w+ → - +0 → 2$/m);
    expect(stdout).toContain(`${requests[4].uuid} (bob): it needs 2 CPUs, and its user's limit is 1 CPU`);
    expect(stdout).toContain(`${requests[5].uuid} (bob): it waits for ${requests[4].uuid}`);
  });

  it('is for administrators, and refuses what it cannot try', async () => {
    const refusal = (body) => stack.admin.refusal('POST', '/v1/simulate', body);
    expect(await ada.refusal('POST', '/v1/simulate', {})).toBe(
      '403 only an administrator can simulate history',
    );
    expect(await refusal({ limits: { nobody: {} } })).toBe('422 limits: no user called nobody was found');
    expect(await refusal({ since: 9, until: 5 })).toEqual(
      expect.stringMatching(/^422 since: is 9, but the span ends at position 5, at 20/),
    );
    expect(await refusal({ limits: { ada: { weight: 0 } } })).toMatch(/^422 limits.ada.weight: must be/);
    expect(await stack.admin.cli(['simulate', '--remove-host', 'nowhere'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('no executor called nowhere was found'),
    });
  });

  it('has written nothing', async () => {
    expect(await stack.events()).toEqual(events);
  });
});

describe('why', () => {
  it('says when a request will start, or why it cannot tell, and nothing of other users’ work', async () => {
    const [cy, dee] = [await stack.user(), await stack.user()];
    const unknown = await cy.until(await cy.submit(gated('true', cpus(2))), 'Running');
    const bounded = await cy.submit(
      gated('true', { ...cpus(2), scheduling_parameters: { max_run_time: 3600 } }),
    );
    const first = await dee.submit(job('true'));
    expect(await why(dee, first)).toMatchObject({
      queue: { place: 1 },
      expected_start: {
        earliest: null,
        unknown_because: expect.stringContaining('not like any that has finished'),
      },
    });

    await release(unknown);
    const running = await cy.until(bounded, 'Running');
    const second = await dee.submit(job('true'));
    const [explained, { stdout }] = [await why(dee, second), await dee.cliOk(['why', second.uuid])];

    const { earliest, latest } = explained.expected_start;
    expect([second.created_at <= latest, earliest < latest]).toEqual([true, true]);
    expect(stdout).toMatch(/^It is expected to start (in \d+ to|within) \d+ \w+, by /m);
    for (const secret of [cy.uuid, cy.name, bounded.uuid, running.uuid])
      expect(JSON.stringify(explained)).not.toContain(secret);
    await release(running);
    await dee.finished(second);
  });

  it('says which limit holds a request back', async () => {
    await limit(eve, { vcpus: 1 });
    const running = await eve.until(await eve.submit(gated()), 'Running');
    const held = await eve.submit(job('true'));

    const { held_back: heldBack, reasons } = await why(eve, held);

    expect(heldBack).toEqual({ cause: 'limit', resource: 'vcpus', limit: 1, used: 1, needed: 1 });
    expect(reasons[1]).toBe(
      "It is held back: it needs 1 CPU, and its user's limit is 1 CPU, with 1 CPU in use.",
    );
    await release(running);
    await eve.finished(held);
  });
});
