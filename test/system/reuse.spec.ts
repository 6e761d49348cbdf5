import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { Client, gated, job } from '../support/client';
import { deriveImage, docker, recordStarts, release } from '../support/docker';
import { useStack } from '../support/stack';

const stack = useStack();
let engine;
beforeAll(async () => {
  engine = await recordStarts(stack.executor);
});
afterAll(() => engine.stop());

/** What Docker started while `work` ran. A last container marks the end, since events come in order. */
async function startsDuring(work) {
  const marker = async () => {
    const { uuid } = (await stack.admin.run(job('true'))).container;
    await expect.poll(engine.started).toContain(uuid);
    return engine.started().indexOf(uuid);
  };
  const first = await marker();
  await work();
  const last = await marker();
  return engine.started().slice(first + 1, last);
}

const containerFor = async (attributes, client = stack.admin) =>
  (await client.run(attributes)).container.uuid;

describe('identical requests', () => {
  it('50 at once, through two copies of each service, start one container; one changed byte starts another', async () => {
    const copies = await stack.serve(['gateway', 'intake', 'reuse', 'scheduler', 'projector']);
    onTestFinished(() => copies.stop());
    const clients = [stack.admin, new Client(copies.url, stack.admin.token)];
    const counting = async (text) => {
      const { portable_data_hash } = await stack.admin.store({ words: text });
      return job('wc -w < /in/words > /out/count', {
        environment: {},
        mounts: { '/in': { kind: 'collection', portable_data_hash } },
      });
    };
    const [original, changed] = [await counting('one two'), await counting('one_two')];

    let results;
    const starts = await startsDuring(async () => {
      results = await Promise.all(Array.from({ length: 50 }, (_, index) => clients[index % 2].run(original)));
    });
    expect(starts).toHaveLength(1);
    expect(new Set(results.map(({ container }) => container.uuid))).toEqual(new Set(starts));
    expect(results.filter(({ request }) => !request.reused)).toHaveLength(1);
    expect(new Set(results.map(({ request }) => request.output_uuid)).size).toBe(50);

    expect(
      await startsDuring(async () => expect(await stack.admin.outputOf(changed)).toEqual({ count: '1\n' })),
    ).toHaveLength(1);
  });

  it('after the first has finished, are Final in the reply, and start nothing', async () => {
    const attributes = job('date > /out/now');
    const first = await containerFor(attributes);
    let again;

    expect(await startsDuring(async () => (again = await stack.admin.submit(attributes)))).toEqual([]);
    expect(again).toMatchObject({
      state: 'Final',
      container_uuid: first,
      reused: true,
      outcome: 'succeeded',
    });
  });

  it('join one that is queued, and one that is running, for another user too', async () => {
    const attributes = gated();
    const preview = await stack.admin.submit({ ...attributes, priority: 0 });
    const queued = await stack.admin.submit(attributes);
    const container = await stack.admin.until(queued, 'Running');
    const other = await stack.user();
    const running = await other.submit(attributes);
    await release(container);

    expect([queued.container_uuid, running.container_uuid]).toEqual([
      preview.container_uuid,
      preview.container_uuid,
    ]);
    expect((await other.finished(running)).request.outcome).toBe('succeeded');
  });

  it('prefer the first to finish, then a running one, to one that is queued', async () => {
    const attributes = gated();
    const duplicate = (priority) => stack.admin.submit({ ...attributes, priority, use_existing: false });
    const proposal = async () => (await stack.admin.submit({ ...attributes, priority: 0 })).container_uuid;
    const queued = await duplicate(0);
    expect(await proposal()).toBe(queued.container_uuid);

    const [older, newer] = [await duplicate(1), await duplicate(1)];
    const containers = [await stack.admin.until(older, 'Running'), await stack.admin.until(newer, 'Running')];
    expect(await proposal()).toBe(older.container_uuid);
    await new Client(stack.url, stack.containerToken(containers[1])).post(
      `containers/${newer.container_uuid}/progress`,
      { progress: 0.5 },
    );
    expect(await proposal()).toBe(newer.container_uuid);

    for (const [request, container] of [
      [newer, containers[1]],
      [older, containers[0]],
    ]) {
      await release(container);
      await stack.admin.finished(request);
      expect(await proposal()).toBe(newer.container_uuid);
    }
  });
});

describe('the reuse key', () => {
  it('leaves out key order, spelling, labels, hints and scheduling', async () => {
    const input = await stack.admin.store({ 'd/f': 'x' });
    const base = job('true', {
      environment: { A: '1', B: input.uuid },
      mounts: { '/in': { kind: 'collection', uuid: input.uuid, path: 'd/' } },
    });
    const respelled = {
      ...base,
      name: 'another',
      priority: 9,
      properties: { a: 1 },
      container_image: (await docker.getImage(base.container_image).inspect()).Id,
      environment: { B: input.uuid, A: '1' },
      mounts: {
        '/in/': {
          path: '/d',
          writable: false,
          portable_data_hash: input.portable_data_hash,
          kind: 'collection',
        },
        '/out': base.mounts['/out'],
      },
      runtime_constraints: { ...base.runtime_constraints, keep_cache_ram: 1000, API: false },
      scheduling_parameters: { max_run_time: 100, preemptible: true },
    };

    expect(await containerFor(respelled)).toBe(await containerFor(base));
  });

  it('has everything else', async () => {
    const base = job('true');
    const variants = [
      {},
      { command: ['sh', '-c', 'true '] },
      { cwd: '/tmp' },
      { environment: { ...base.environment, A: '' } },
      { output_path: '/out/below' },
      { output_glob: ['*'] },
      { mounts: { ...base.mounts, '/x': { kind: 'text', content: '' } } },
      { runtime_constraints: { ...base.runtime_constraints, vcpus: 2 } },
      { runtime_constraints: { vcpus: 1, ram: 2 ** 27 } },
    ];
    const previews = await Promise.all(
      variants.map((variant) => stack.admin.submit({ ...base, ...variant, priority: 0 })),
    );

    expect(new Set(previews.map((preview) => preview.container_uuid)).size).toBe(variants.length);
  });

  it('fixes the image to content, so a moved tag is another image', async () => {
    const tag = `reprise-test-moved:${process.pid}`;
    const attributes = job('echo $EDITION > /out/edition', { container_image: tag });
    for (const edition of ['first', 'second']) {
      const id = await deriveImage(tag, [`ENV EDITION=${edition}`]);
      onTestFinished(() => docker.getImage(id).remove({ force: true }));
      expect(await stack.admin.outputOf(attributes)).toEqual({ edition: `${edition}\n` });
    }
  });

  it('takes a range to mean any amount within it, and records what the container got', async () => {
    const base = job('true');
    const withRam = (ram) => stack.admin.run({ ...base, runtime_constraints: { vcpus: [1, 8], ram } });
    const { container } = await withRam([2 ** 26, 2 ** 30]);

    expect(container.runtime_constraints).toMatchObject({ vcpus: 1, ram: 2 ** 26 });
    expect((await withRam([2 ** 25, 2 ** 26])).container.uuid).toBe(container.uuid);
    expect((await withRam([2 ** 26 + 1, 2 ** 27])).container.uuid).not.toBe(container.uuid);
  });
});

describe('a container is not reused', () => {
  it('after a non-zero exit', async () => {
    const attributes = job('exit 1');

    expect(await containerFor(attributes)).not.toBe(await containerFor(attributes));
  });

  it('once it has reported an error, though it runs on and succeeds', async () => {
    const attributes = gated();
    const request = await stack.admin.submit(attributes);
    const container = await stack.admin.until(request, 'Running');
    await new Client(stack.url, stack.containerToken(container)).put(`containers/${container.uuid}`, {
      runtime_status: { error: 'step 2' },
    });
    await release(container);
    await stack.admin.finished(request);

    expect((await stack.admin.submit({ ...attributes, priority: 0 })).container_uuid).not.toBe(
      container.uuid,
    );
  });

  it.each(['output_uuid', 'log_uuid'])('while every %s collection of it is in the trash', async (part) => {
    const attributes = job('echo $NONCE > /out/nonce');
    const { request, container } = await stack.admin.run(attributes);
    const existing = async () =>
      (await stack.admin.submit({ ...attributes, priority: 0, container_count_max: 0 })).container_uuid;

    await stack.admin.delete(`collections/${request[part]}`);
    expect(await existing()).toBe(null);
    await stack.admin.post(`collections/${request[part]}/untrash`);
    expect(await existing()).toBe(container.uuid);
  });

  it("if it does not pass the request's filters", async () => {
    const attributes = job('true');
    const { container } = await stack.admin.run(attributes);
    const matched = async (filters) =>
      (await stack.admin.submit({ ...attributes, filters, container_count_max: 0 })).container_uuid;

    expect(await matched(['created_at', '<', '2015-07-01T00:00:01Z'])).toBe(null);
    expect(await matched('[["created_at", ">", "2015-07-01"], ["exit_code", "=", 0]]')).toBe(container.uuid);
  });
});
