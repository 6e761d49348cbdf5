import { describe, expect, it } from 'vitest';
import { Client, gated, job } from '../support/client';
import { release } from '../support/docker';
import { useStack } from '../support/stack';

const stack = useStack();
const path = (request, method = '') => `container_requests/${request.uuid}${method && `/${method}`}`;

it('goes through the twelve steps of the life cycle', async () => {
  // Work that takes the whole executor holds CX in the queue for steps 5 to 7.
  const blocker = await stack.admin.submit(
    gated('true', { runtime_constraints: { vcpus: 4, ram: 2 ** 26 } }),
  );
  const blocking = await stack.admin.until(blocker, 'Running');
  const [clientA, clientB] = [await stack.user(), await stack.user()];
  const attributes = gated('echo result > /out/x; echo logged');

  const cra = await clientA.submit({ ...attributes, priority: 0 });
  const cx = () => clientA.get(`containers/${cra.container_uuid}`);
  expect(await cx()).toMatchObject({ state: 'Queued', priority: 0 });

  const crb = await clientB.submit({ ...attributes, priority: 1 });
  expect(crb.container_uuid).toBe(cra.container_uuid);
  expect(await cx()).toMatchObject({ state: 'Queued', priority: 1 });

  await clientA.update(cra, { priority: 2 });
  expect(await cx()).toMatchObject({ state: 'Queued', priority: 2 });

  await release(blocking);
  const running = await clientA.until(cra, 'Running');
  await clientA.update(cra, { priority: '0' });
  expect(await cx()).toMatchObject({ state: 'Running', priority: 1 });

  await release(running);
  for (const [client, request] of [
    [clientA, cra],
    [clientB, crb],
  ]) {
    const { container } = await client.finished(request);
    expect(container).toMatchObject({
      state: 'Complete',
      exit_code: 0,
      progress: 1,
      locked_by_uuid: null,
      auth_uuid: null,
    });
    expect(await client.files(container.output)).toEqual({ x: 'result\n' });
    expect(await client.log(container)).toBe('logged\n');
  }
});

describe('the use cases', () => {
  it('preview a new container, then submit it', async () => {
    const preview = await stack.admin.submit(job('true', { priority: 0 }));
    expect(await stack.admin.containerOf(preview)).toMatchObject({
      state: 'Queued',
      container_image: expect.stringMatching(/^sha256:/),
    });

    await stack.admin.update(preview, { priority: 1 });
    expect((await stack.admin.finished(preview)).container).toMatchObject({
      uuid: preview.container_uuid,
      exit_code: 0,
    });
  });

  it('preview an existing container, which stays Committed until it is submitted', async () => {
    const attributes = job('true');
    const { container } = await stack.admin.run(attributes);
    const preview = await stack.admin.submit({ ...attributes, priority: 0 });

    expect(preview).toMatchObject({ state: 'Committed', container_uuid: container.uuid, output_uuid: null });
    expect(await stack.admin.update(preview, { priority: 1 })).toMatchObject({
      state: 'Final',
      container_uuid: container.uuid,
      outcome: 'succeeded',
    });
  });

  it('run a new container with reuse disabled, and a duplicate from a container record', async () => {
    const attributes = job('true');
    const { container } = await stack.admin.run(attributes);
    const { command, cwd, environment, mounts, output_path, container_image, runtime_constraints } =
      container;
    const copy = {
      state: 'Committed',
      priority: 1,
      command,
      cwd,
      environment,
      mounts,
      output_path,
      container_image,
      runtime_constraints,
    };

    for (const again of [attributes, copy]) {
      const duplicate = (await stack.admin.run({ ...again, use_existing: false })).container;
      expect(duplicate.uuid).not.toBe(container.uuid);
      expect(duplicate.fingerprint).toBe(container.fingerprint);
    }
  });

  it('choose another container that satisfies the request, and no other', async () => {
    const attributes = job('true');
    const [first, second] = [
      await stack.admin.run(attributes),
      await stack.admin.run({ ...attributes, use_existing: false }),
    ];
    const unrelated = await stack.admin.run(job('true'));
    const preview = await stack.admin.submit({ ...attributes, priority: 0 });
    expect(preview.container_uuid).toBe(first.container.uuid);

    expect(
      await stack.admin.refusal('PUT', path(preview), { container_uuid: unrelated.container.uuid }),
    ).toMatch(/^422 container_uuid: .* runs something else/);
    expect(
      await stack.admin.update(preview, { container_uuid: second.container.uuid, priority: 1 }),
    ).toMatchObject({
      state: 'Final',
      container_uuid: second.container.uuid,
    });
  });

  it('ask only for an existing result', async () => {
    const attributes = job('true');
    const ask = () => stack.admin.submit({ ...attributes, container_count_max: 0 });
    expect(await ask()).toMatchObject({
      state: 'Final',
      container_uuid: null,
      outcome: 'unmatched',
      container_count: 0,
    });

    const { container } = await stack.admin.run(attributes);
    expect(await ask()).toMatchObject({ state: 'Final', container_uuid: container.uuid });
  });
});

describe('an Uncommitted request', () => {
  const draft = (overrides) => job('true', { state: undefined, ...overrides });

  it('has defaults, no priority and no container, and needs a priority to commit', async () => {
    const request = await stack.admin.submit(draft({ priority: 5 }));

    expect(request).toMatchObject({
      kind: 'arvados#containerRequest',
      state: 'Uncommitted',
      priority: null,
      container_uuid: null,
      cwd: '.',
      container_count_max: 3,
      use_existing: true,
      output_ttl: 0,
    });
    expect(request.uuid).toMatch(/^[a-z0-9]{5}-xvhdp-[a-z0-9]{15}$/);
    expect(await stack.admin.refusal('PUT', path(request), { state: 'Committed' })).toMatch(
      /^422 priority: is required/,
    );
  });

  it('can be sent back whole, bare, to commit it', async () => {
    const request = await stack.admin.submit(draft());
    await stack.admin.put(path(request), {
      ...request,
      state: 'Committed',
      priority: 1,
      command: ['sh', '-c', 'exit 4'],
    });

    expect((await stack.admin.finished(request)).container.exit_code).toBe(4);
  });

  it('gets a container from satisfy, by method or parameter, and keeps it when committed', async () => {
    const attributes = draft();
    const byParameter = await stack.admin.submit(attributes, { satisfy: true });
    const byMethod = await stack.admin.post(path(await stack.admin.submit(attributes), 'satisfy'));

    expect(byMethod).toMatchObject({ state: 'Uncommitted', container_uuid: byParameter.container_uuid });
    expect(await stack.admin.containerOf(byMethod)).toMatchObject({ state: 'Queued', priority: 0 });
    expect(await stack.admin.update(byMethod, { state: 'Committed', priority: 1 })).toMatchObject({
      container_uuid: byParameter.container_uuid,
      container_count: 1,
    });
  });

  it.each([
    ['container_uuid is reset', { container_uuid: null }],
    ['it is changed', { command: ['date'] }],
  ])('lets go of its container when %s', async (_, change) => {
    const request = await stack.admin.submit(draft(), { satisfy: true });

    expect((await stack.admin.update(request, change)).container_uuid).toBe(null);
    expect((await stack.admin.get(`containers/${request.container_uuid}`)).state).toBe('Cancelled');
  });
});

describe('editing', () => {
  it('a Committed request changes only labels, priority and attempts', async () => {
    const attributes = job('true', { priority: 0 });
    const request = await stack.admin.submit(attributes);
    const labels = { name: 'n', description: 'd', properties: { 'a.b': { $c: 1 } }, container_count_max: 5 };

    expect(await stack.admin.update(request, { ...attributes, ...labels })).toMatchObject(labels);
    for (const change of [
      { command: ['date'] },
      { use_existing: false },
      { priority: null },
      { state: 'Uncommitted' },
      { state: 'Final' },
      { container_uuid: null },
      { container_count: 9 },
    ]) {
      expect(await stack.admin.refusal('PUT', path(request), change)).toMatch(
        new RegExp(`^422 ${Object.keys(change)[0]}: `),
      );
    }
  });

  it('a Final request changes only labels', async () => {
    const { request } = await stack.admin.run(job('true'));

    expect(await stack.admin.update(request, { ...request, name: 'later' })).toMatchObject({
      name: 'later',
      state: 'Final',
    });
    expect(await stack.admin.refusal('PUT', path(request), { priority: 2 })).toBe(
      '422 priority: cannot be changed once a request is Final',
    );
  });
});

describe('cancelling', () => {
  it('the last request stops a running container, keeps its log, and does not retry', async () => {
    const request = await stack.admin.submit(job('echo so far; sleep 1000'));
    const running = await stack.admin.until(request, 'Running');
    await expect.poll(() => stack.admin.log(running)).toBe('so far\n');
    await stack.admin.post(path(request, 'cancel'));
    const finished = await stack.admin.finished(request);

    expect(finished.request).toMatchObject({
      priority: 0,
      outcome: 'cancelled',
      container_count: 1,
      output_uuid: null,
    });
    expect(finished.container).toMatchObject({ state: 'Cancelled', exit_code: null });
    expect((await stack.admin.files(finished.request.log_uuid))['stdout.txt']).toMatch(/ so far\n$/);
  });

  it('leaves a container that has not started to a preview, and drops it when the preview is cancelled', async () => {
    const attributes = job('true', { scheduling_parameters: { partitions: ['nowhere'] } });
    const [preview, request] = [
      await stack.admin.submit({ ...attributes, priority: 0 }),
      await stack.admin.submit(attributes),
    ];

    expect(await stack.admin.update(request, { priority: 0 })).toMatchObject({
      state: 'Final',
      log_uuid: expect.any(String),
    });
    expect(await stack.admin.containerOf(preview)).toMatchObject({ state: 'Queued', priority: 0 });
    expect((await stack.admin.post(path(preview, 'cancel'))).state).toBe('Final');
    expect((await stack.admin.containerOf(preview)).state).toBe('Cancelled');
  });

  it('happens at expires_at', async () => {
    const expiry = new Date(Date.now() + 1500).toISOString();
    const [running, preview] = await Promise.all(
      [1, 0].map((priority) => stack.admin.run(gated('', { priority, expires_at: expiry }))),
    );

    for (const { request, container } of [running, preview]) {
      expect([request.outcome, container.state]).toEqual(['cancelled', 'Cancelled']);
      expect(Date.parse(container.finished_at)).toBeGreaterThanOrEqual(Date.parse(expiry));
    }
  });

  it('happens on delete, which also ends the permission to read the container', async () => {
    const user = await stack.user();
    const request = await user.submit(gated());
    const container = await user.until(request, 'Running');
    await user.delete(path(request));

    expect(await user.refusal('GET', path(request))).toMatch(/^404/);
    expect(await user.refusal('GET', `containers/${container.uuid}`)).toMatch(/^404/);
    expect((await user.get('container_requests')).items).toEqual([]);
    await expect
      .poll(async () => (await stack.admin.get(`containers/${container.uuid}`)).state)
      .toBe('Cancelled');
  });
});

it('requests that share a cancelled container share its retries, up to their own limits', async () => {
  const attributes = job('', { command: ['missing'], priority: 0 });
  const requests = [
    await stack.admin.submit({ ...attributes, container_count_max: 2 }),
    await stack.admin.submit(attributes),
  ];
  for (const request of requests) await stack.admin.update(request, { priority: 1 });
  const [two, three] = await Promise.all(
    requests.map(async (request) => (await stack.admin.finished(request)).request),
  );

  expect([two.container_count, three.container_count]).toEqual([2, 3]);
  expect(two.attempted_container_uuids[0]).toBe(three.attempted_container_uuids[0]);
  expect(three.container_uuid).toBe(three.attempted_container_uuids[2]);
});

it('names an output, keeps the name unique, and schedules its deletion', async () => {
  const attributes = job('true', {
    output_name: 'résultat 1',
    output_ttl: 3600,
    output_properties: { sample: 7 },
  });
  const outputOf = async () =>
    stack.admin.get(`collections/${(await stack.admin.run(attributes)).request.output_uuid}`);
  const [first, second] = [await outputOf(), await outputOf()];

  expect(first).toMatchObject({
    name: 'résultat 1',
    delete_at: first.trash_at,
    properties: { sample: 7, type: 'output' },
  });
  expect((Date.parse(first.trash_at) - Date.parse(first.created_at)) / 1000).toBeCloseTo(3600, -1);
  expect(second.name).toBe(`résultat 1 (${second.uuid.slice(-15)})`);
});

describe("a container's children", () => {
  async function family(priority) {
    const request = await stack.admin.submit(
      gated('true', { priority, runtime_constraints: { vcpus: 4, ram: 2 ** 26 } }),
    );
    const container = await stack.admin.until(request, 'Running');
    const inside = new Client(stack.url, stack.containerToken(container));
    return { request, container, inside, child: await inside.submit(gated('true', { priority: 500 })) };
  }

  it('inherit its priority, run though it has every CPU, and are cancelled with it', async () => {
    const { request, container, child } = await family(7);
    expect(child).toMatchObject({ requesting_container_uuid: container.uuid, priority: 7 });
    expect((await stack.admin.until(child, 'Running')).priority).toBe(7);

    await stack.admin.update(request, { priority: 40 });
    await expect.poll(async () => (await stack.admin.containerOf(child)).priority).toBe(40);
    await stack.admin.post(path(request, 'cancel'));
    expect(await stack.admin.finished(child)).toMatchObject({
      request: { priority: 0, container_count: 1 },
      container: { state: 'Cancelled' },
    });
  });

  it('are cancelled when it ends, as is its token', async () => {
    const { container, child, inside } = await family(1);
    expect((await inside.get('containers/current')).uuid).toBe(container.uuid);
    await release(container);

    expect((await stack.admin.finished(child)).request.outcome).toBe('cancelled');
    expect(await inside.refusal('GET', 'containers/current')).toMatch(/^401 .*no longer running/);
    expect(
      await stack.admin.refusal(
        'POST',
        'container_requests',
        job('true', { requesting_container_uuid: container.uuid }),
      ),
    ).toMatch(/^422 requesting_container_uuid: .* not a running container/);
  });
});

describe('a container record', () => {
  it('takes reports from its own token, whose output replaces the output path', async () => {
    const user = await stack.user();
    const request = await user.submit(gated('echo ignored > /out/a'));
    const container = await user.until(request, 'Running');
    const [inside, at] = [
      new Client(stack.url, stack.containerToken(container)),
      `containers/${container.uuid}`,
    ];
    const chosen = await inside.store({ b: 'chosen' });

    await inside.put(at, {
      container: {
        output: chosen.portable_data_hash,
        output_properties: { k: 1 },
        runtime_status: { activity: 'saving' },
      },
    });
    await inside.delete(`collections/${chosen.uuid}`);
    for (const change of [
      { state: 'Complete', exit_code: 0 },
      { command: ['x'] },
      { log: container.output ?? 'd41d8cd98f00b204e9800998ecf8427e+0' },
    ]) {
      expect(await inside.refusal('PUT', at, change)).toMatch(/^403/);
    }
    expect(await user.refusal('PUT', at, { progress: 0.5 })).toMatch(/^403/);
    expect(await user.refusal('GET', 'containers/current')).toMatch(/^404/);
    expect(await stack.admin.refusal('POST', 'containers', {})).toMatch(/^403/);

    await release(container);
    const { output_uuid: output } = (await user.finished(request)).request;
    expect(await user.files(output)).toEqual({ b: 'chosen' });
    expect((await user.get(`collections/${output}`)).properties.k).toBe(1);
  });

  it('can be driven by an outside dispatcher, and by no other token', async () => {
    const request = await stack.admin.submit(
      job('true', { scheduling_parameters: { partitions: ['outside'] } }),
    );
    const at = `containers/${request.container_uuid}`;
    const token = await stack.admin.post('api_client_authorizations', {});
    const dispatcher = new Client(stack.url, token.api_token);
    expect(await dispatcher.refusal('POST', `${at}/unlock`)).toMatch(/^422 state: /);

    expect(await dispatcher.post(`${at}/lock`)).toMatchObject({
      state: 'Locked',
      locked_by_uuid: token.uuid,
      lock_count: 1,
    });
    expect(await dispatcher.refusal('POST', `${at}/lock`)).toMatch(/^422 state: /);
    for (const [method, route] of [
      ['POST', 'unlock'],
      ['GET', 'auth'],
    ])
      expect(await stack.admin.refusal(method, `${at}/${route}`)).toMatch(/^403/);
    expect(await dispatcher.post(`${at}/unlock`)).toMatchObject({
      state: 'Queued',
      locked_by_uuid: null,
      auth_uuid: null,
    });

    const { auth_uuid: authUuid } = await dispatcher.post(`${at}/lock`);
    const auth = await dispatcher.get(`${at}/auth`);
    expect(auth.uuid).toBe(authUuid);
    expect(
      (
        await new Client(stack.url, `v2/${auth.uuid}/${auth.api_token}/${request.container_uuid}`).get(
          'containers/current',
        )
      ).state,
    ).toBe('Locked');
    expect(await dispatcher.refusal('PUT', at, { state: 'Complete', exit_code: 0 })).toBe(
      '422 state: a Locked container cannot become Complete',
    );
    await dispatcher.put(at, { state: 'Running' });
    await dispatcher.put(at, { state: 'Complete', exit_code: 0 });
    expect((await stack.admin.finished(request)).request.outcome).toBe('succeeded');
    expect(await dispatcher.refusal('PUT', at, { state: 'Cancelled' })).toBe(
      '422 state: a Complete container cannot become Cancelled',
    );
  });
});
