import { describe, expect, it, onTestFinished } from 'vitest';
import { Client, gated, job } from '../support/client';
import { release, sandboxesOf } from '../support/docker';
import { scratch } from '../support/processes';
import { useStack } from '../support/stack';

const MIB = 2 ** 20;
const needing = (vcpus, priority, ram = 32 * MIB) => ({ priority, runtime_constraints: { vcpus, ram } });

describe('on one executor', () => {
  const stack = useStack({
    REPRISE_EXECUTOR_VCPUS: '2',
    REPRISE_EXECUTOR_RAM: '256M',
    REPRISE_EXECUTOR_PARTITIONS: 'fast,gpu-free',
  });

  /** The order in which the requests' containers were locked. */
  async function turns(requests) {
    await Promise.all(requests.map((request) => stack.admin.finished(request)));
    const locked = (await stack.events())
      .filter(({ type }) => type === 'ContainerLocked')
      .map(({ stream }) => stream);
    return requests
      .toSorted((a, b) => locked.indexOf(a.container_uuid) - locked.indexOf(b.container_uuid))
      .map(({ name }) => name);
  }

  it('the highest priority goes first, and then the oldest', async () => {
    const blocking = await stack.admin.until(await stack.admin.submit(gated('', needing(2, 1))), 'Running');
    const requests = [];
    for (const [name, priority] of [
      ['low', 1],
      ['older', 5],
      ['newer', 5],
      ['high', 9],
    ]) {
      requests.push(await stack.admin.submit(job('true', { name, ...needing(2, priority) })));
    }
    await release(blocking);

    expect(await turns(requests)).toEqual(['high', 'older', 'newer', 'low']);
  });

  it.each([
    ['CPUs', needing(2, 9)],
    ['memory', needing(1, 9, 250 * MIB)],
  ])('a small job does not take the %s that a large one of higher priority waits for', async (_, large) => {
    const running = await stack.admin.until(await stack.admin.submit(gated('', needing(1, 1))), 'Running');
    const requests = [
      await stack.admin.submit(job('true', { name: 'large', ...large })),
      await stack.admin.submit(job('true', { name: 'small', ...needing(1, 1) })),
    ];
    await release(running);

    expect(await turns(requests)).toEqual(['large', 'small']);
  });

  it.each([
    [needing(3, 1000), 'it needs 3 for vcpus, and no executor has more than 2'],
    [
      { priority: 1000, scheduling_parameters: { partitions: ['slow'] } },
      'no executor serves the partition slow',
    ],
  ])('work that fits nowhere says so, and blocks nothing', async (attributes, reason) => {
    const stuck = await stack.admin.submit(job('true', attributes));
    expect(
      (await stack.admin.run(job('true', { scheduling_parameters: { partitions: ['slow', 'fast'] } })))
        .container.exit_code,
    ).toBe(0);

    let said;
    for await (const { unplaceable } of stack.admin.api.watch(stuck.uuid)) if ((said = unplaceable)) break;
    expect(said).toBe(reason);
  });
});

describe('with services in several processes', () => {
  const stack = useStack({ REPRISE_LEASE_SECONDS: '6', REPRISE_EXECUTOR_VCPUS: '2' });

  async function serve(services, env) {
    const started = await stack.serve(services, env);
    onTestFinished(() => (started.child.kill('SIGCONT'), started.stop()));
    return started;
  }

  it('a client reads its own writes through any gateway', async () => {
    const other = new Client((await serve(['gateway', 'intake'])).url, stack.admin.token);
    for (let round = 0; round < 20; round++) {
      const [writer, reader] = round % 2 ? [stack.admin, other] : [other, stack.admin];
      const request = await writer.submit({ name: `round ${round}` });
      expect(await reader.reload(request)).toEqual(request);
      expect(
        (await reader.get('container_requests', { filters: [['name', '=', request.name]] })).items,
      ).toEqual([request]);
    }
  });

  it('two schedulers never overcommit an executor', async () => {
    await serve(['scheduler']);
    await Promise.all(Array.from({ length: 10 }, () => stack.admin.run(job('true'))));
    let [held, most] = [0, 0];
    for (const { type } of await stack.events()) {
      held +=
        { ContainerLocked: 1, ContainerUnlocked: -1, ContainerCompleted: -1, ContainerCancelled: -1 }[type] ??
        0;
      most = Math.max(most, held);
    }

    expect([held, most]).toEqual([0, 2]);
  });

  it('an executor that returns after its lease is refused, and the work runs again as a new container', async () => {
    const away = await serve(['executor'], {
      REPRISE_MONGODB_URL: '',
      REPRISE_WORK_DIR: scratch(),
      REPRISE_EXECUTOR_PARTITIONS: 'far',
    });
    const attributes = gated('', { scheduling_parameters: { partitions: ['far'] } });
    attributes.command[2] = `echo begun; ${attributes.command[2]}`;
    const request = await stack.admin.submit(attributes);
    const first = await stack.admin.until(request, 'Running');
    const lastEvent = async () => (await stack.admin.get(`/v1/history/${first.uuid}`)).items.at(-1);
    await expect.poll(lastEvent).toMatchObject({ data: { partialLog: { files: 3 } } });
    await expect.poll(() => sandboxesOf(`reprise.container=${first.uuid}`, false)).toHaveLength(1);

    away.child.kill('SIGSTOP');
    await release(first);
    await expect.poll(async () => (await stack.admin.reload(request)).container_count).toBe(2);
    away.child.kill('SIGCONT');
    await release(await stack.admin.until(request, 'Running'));

    expect((await stack.admin.finished(request)).request).toMatchObject({
      outcome: 'succeeded',
      container_count: 2,
    });
    const final = await stack.admin.reload(request);
    expect(await stack.admin.files(final.log_uuid)).toMatchObject({
      [`log for container ${first.uuid}/stdout.txt`]: expect.stringContaining('begun'),
      [`log for container ${final.container_uuid}/crunch-run.txt`]:
        expect.stringContaining('Exited with code 0'),
      'crunch-run.txt': expect.stringContaining('Exited with code 0'),
    });
    expect(await stack.admin.get(`containers/${first.uuid}`)).toMatchObject({
      state: 'Cancelled',
      cancel_cause: 'executor-lost',
      exit_code: null,
    });
    await expect.poll(() => sandboxesOf(`reprise.container=${first.uuid}`)).toEqual([]);
  });
});
