import { afterAll, afterEach, beforeAll, expect, it, vi } from 'vitest';
import { gated, job } from '../support/client';
import { release, sandboxesOf } from '../support/docker';
import { servers } from '../support/processes';
import { useStack } from '../support/stack';
import { Executor, on } from './support/hosts';
import { startSlurm } from './support/slurm';

const stack = useStack();
let slurm, executor;

beforeAll(async () => {
  slurm = await startSlurm({
    partitions: ['main', 'long'],
    settings: [
      'PartitionName=brief Nodes=ALL MaxTime=5',
      'PartitionName=lean Nodes=ALL MaxMemPerNode=64',
      'PartitionName=narrow Nodes=ALL MaxCPUsPerNode=1',
      'PartitionName=closed Nodes=ALL AllowAccounts=other',
      'PartitionName=paused Nodes=ALL State=DOWN',
      'PartitionName=shut Nodes=ALL State=INACTIVE',
    ],
  });
  executor = await Executor.enrol(stack, 'cluster', {
    ...slurm.env,
    DOCKER_HOST: servers.dockerUrl,
    REPRISE_EXECUTOR_BACKEND: 'slurm',
    REPRISE_EXECUTOR_PARTITIONS: '',
    REPRISE_EXECUTOR_VCPUS: '8',
    REPRISE_SLURM_POLL_SECONDS: '0.5',
  });
  await executor.start();
  // The stack's own executor is to get nothing.
  await stack.admin.post(`/v1/nodes/${stack.executor}/drain`);
});

afterEach(() =>
  vi.waitUntil(async () => (await slurm.run('squeue', '--noheader')) === '', {
    timeout: 45_000,
    interval: 250,
  }),
);

afterAll(async () => {
  await executor?.stop('SIGKILL');
  await slurm?.stop();
});

/** What Slurm says of each job that it has had for a container. */
async function jobsOf({ uuid }, format = '%i') {
  const lines = await slurm.run('squeue', '--noheader', '--states=all', `--format=%j ${format}`);
  return lines.split('\n').flatMap((line) => (line.includes(uuid) ? line.replace(/^\S+ /, '') : []));
}

const sandboxes = ({ uuid }) => sandboxesOf(`reprise.container=${uuid}`);

async function started(attributes) {
  const request = await stack.admin.submit(attributes);
  const container = await stack.admin.until(request, 'Running');
  await expect.poll(() => sandboxesOf(`reprise.container=${container.uuid}`, false)).toHaveLength(1);
  return { request, container };
}

it('offers what Slurm has, and no more for one container than a node has', async () => {
  expect(await stack.admin.get(`/v1/nodes/${executor.uuid}`)).toMatchObject({
    backend: 'slurm',
    capacity: { vcpus: 8, ram: (4096 - 256) * 2 ** 20, gpus: 0 },
    partitions: ['brief', 'closed', 'lean', 'long', 'main', 'narrow', 'paused', 'shut'],
  });
  const request = await stack.admin.submit(job('true', { runtime_constraints: { vcpus: 5, ram: 2 ** 26 } }));
  for await (const { unplaceable } of stack.admin.api.watch(request.uuid)) {
    if (!unplaceable) continue;
    expect(unplaceable).toBe('it needs 5 for vcpus, and no executor has more than 4');
    break;
  }
  expect((await stack.admin.containerOf(request)).lock_count).toBe(0);
});

it('runs a container as a job that has its partition, CPUs, memory and run time', async () => {
  const input = await stack.admin.store({ a: 'through Slurm' });
  const { request, container } = await started(
    job('echo early; until [ -e /tmp/go ]; do sleep 0.05; done; cp /in/a /out', {
      ...on('long', { max_run_time: 90 }),
      runtime_constraints: { vcpus: 2, ram: 100 * 2 ** 20 },
      mounts: { '/in': { kind: 'collection', portable_data_hash: input.portable_data_hash } },
    }),
  );
  expect(await jobsOf(container, '%T %P %c %m %l')).toEqual(['RUNNING long 2 356M 12:00']);
  await expect.poll(() => stack.admin.log(container)).toBe('early\n');

  await release(container);
  expect(await stack.admin.files((await stack.admin.finished(request)).request.output_uuid)).toEqual({
    a: 'through Slurm',
  });
  await expect.poll(() => jobsOf(container, '%T')).toEqual(['COMPLETED']);
  expect(await sandboxes(container)).toEqual([]);
});

it('cancels with scancel, whether the job runs or waits', async () => {
  const waiting = await stack.admin.submit(job('true', on('paused')));
  const running = await started(gated());
  await expect.poll(() => jobsOf({ uuid: waiting.container_uuid }, '%T')).toEqual(['PENDING']);

  for (const request of [running.request, waiting]) {
    await stack.admin.update(request, { priority: 0 });
    const container = await stack.admin.until(request, 'Cancelled');
    expect(container.cancel_cause).toBe('stopped');
    await expect.poll(() => jobsOf(container, '%T')).toEqual(['CANCELLED']);
    expect(await sandboxes(container)).toEqual([]);
  }
});

it('notices a job that was killed, and clears up its node', async () => {
  const { request, container } = await started(gated('', { container_count_max: 1 }));
  const [id] = await jobsOf(container);
  await slurm.run('scancel', '--signal=KILL', '--batch', id);

  expect((await stack.admin.finished(request)).container).toMatchObject({
    cancel_cause: 'executor-lost',
    runtime_status: { error: expect.stringMatching(`^Its Slurm job ${id} ended as \\w+, with no report`) },
  });
  await expect.poll(() => sandboxes(container)).toEqual([]);
});

it("retries a container whose job Slurm's operator cancels", async () => {
  const { request, container } = await started(gated());
  const [id] = await jobsOf(container);
  await slurm.run('scancel', id);

  await expect.poll(async () => (await stack.admin.reload(request)).container_count).toBe(2);
  await release(await stack.admin.until(request, 'Running'));
  expect((await stack.admin.finished(request)).request.outcome).toBe('succeeded');
  const stopped = await stack.admin.get(`containers/${container.uuid}`);
  expect(stopped.runtime_status).toEqual({ error: `Slurm stopped its job ${id}.` });
  expect(stopped.cancel_cause).toBe('executor-lost');
});

it('gives a job SIGTERM, and reports an orderly stop, when the executor cancels its jobs to stop', async () => {
  await executor.stop();
  await executor.start({ REPRISE_EXECUTOR_ON_STOP: 'cancel' });
  const { request, container } = await started(
    job("trap 'echo bye; exit 0' TERM; echo ready; sleep 99 & wait"),
  );
  await expect.poll(() => stack.admin.log(container)).toBe('ready\n');
  await executor.stop();
  await stack.admin.update(request, { priority: 0 });
  await executor.start();

  expect((await stack.admin.get(`containers/${container.uuid}`)).cancel_cause).toBe('executor-stopped');
  expect(await stack.admin.log(container)).toBe('ready\nbye\n');
});

it('reports a child that is killed for memory', async () => {
  const { container } = await stack.admin.run(job('tail /dev/zero; true'));

  expect(container.exit_code).toBe(0);
  expect(await stack.admin.log(container, 'crunch-run.txt')).toContain('It ran out of memory');
});

it.each([
  [on('shut'), /^Slurm refused it: sbatch: error: .*partition not available/],
  [on('brief', { max_run_time: 3600 }), /^Slurm will not run its job \d+: PartitionTimeLimit/],
  [on('lean'), /^Slurm will not run its job \d+: MaxMemPerLimit/],
  [on('closed'), /^Slurm will not run its job \d+: Job's account not known/],
  [{ ...on('narrow'), runtime_constraints: { vcpus: 2, ram: 2 ** 26 } }, /: PartitionConfig\.$/],
])('says why Slurm will not run a container: %j', async (scheduling, cause) => {
  const { container } = await stack.admin.run(job('true', { ...scheduling, container_count_max: 1 }));
  expect(container.runtime_status.error).toMatch(cause);
});

it.each(['SIGTERM', 'SIGKILL'])(
  'after %s it finds its jobs again, and submits none twice',
  async (signal) => {
    const waiting = await stack.admin.submit(job('true', on('paused')));
    const { request, container } = await started(gated());
    await executor.stop(signal);
    await executor.start();

    await release(container);
    expect((await stack.admin.finished(request)).container).toMatchObject({
      uuid: container.uuid,
      exit_code: 0,
    });
    await stack.admin.update(waiting, { priority: 0 });
    for (const each of [container, await stack.admin.until(waiting, 'Cancelled')])
      expect(await jobsOf(each)).toHaveLength(1);
  },
);

it('submits again a job that Slurm has forgotten', async () => {
  const request = await stack.admin.submit(job('true', on('paused')));
  const container = await stack.admin.until(request, 'Locked');
  await expect.poll(() => jobsOf(container)).toHaveLength(1);

  await slurm.forgetJobs();
  await slurm.run('scontrol', 'update', 'PartitionName=paused', 'State=UP');
  expect((await stack.admin.finished(request)).container).toMatchObject({
    uuid: container.uuid,
    lock_count: 2,
    exit_code: 0,
  });
  expect((await stack.events()).findLast(({ type }) => type === 'ContainerUnlocked').data).toEqual({
    reason: 'Slurm no longer has its job.',
  });
});
