import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { Executor } from '../machines/support/hosts';
import { job as shellJob } from '../support/client';
import { servers } from '../support/processes';
import { useStack } from '../support/stack';

/**
 * What every runtime must do, seen through a real executor and the API.
 *
 * @param backend The runtime's name in REPRISE_EXECUTOR_BACKEND.
 * @param startRuntime Starts what the runtime needs, and gives:
 *   - `env`: the executor's settings;
 *   - `image`: the shell image's name, if the runtime knows it by another;
 *   - `release(container)`: makes the file /tmp/go in a running job;
 *   - `leftovers(container)`: all that the runtime still has of a container;
 *   - `stop()`.
 * @param concurrent Whether to run together the tests that leave the executor alone.
 */
export function describeRuntime(backend, startRuntime, { concurrent = false } = {}) {
  const stack = useStack();
  let runtime, executor;

  beforeAll(async () => {
    runtime = await startRuntime();
    executor = await Executor.enrol(stack, 'tested', {
      REPRISE_EXECUTOR_BACKEND: backend,
      REPRISE_EXECUTOR_PARTITIONS: '',
      REPRISE_EXECUTOR_VCPUS: '4',
      REPRISE_EXECUTOR_DRAIN_SECONDS: '0',
      REPRISE_JOB_STOP_SECONDS: '3',
      ...runtime.env,
    });
    await executor.start();
    // The stack's own executor is to get nothing.
    await stack.admin.post(`/v1/nodes/${stack.executor}/drain`);
  });

  afterAll(async () => {
    await executor?.stop('SIGKILL');
    await runtime?.stop();
  });

  const job = (script, overrides) =>
    shellJob(script, { container_image: runtime.image ?? servers.image, ...overrides });
  // Unlike `expect.poll`, this also works in a concurrent test.
  const eventually = (check) => vi.waitFor(check, { timeout: 45_000, interval: 50 });
  const runOnce = (attributes) => stack.admin.run({ ...attributes, container_count_max: 1 });
  const expectNothingLeft = (container) =>
    eventually(async () => expect(await runtime.leftovers(container)).toEqual([]));

  /** Submits a job that prints `ready`, and waits until its live log shows that. */
  async function started(attributes) {
    const request = await stack.admin.submit(attributes);
    const container = await stack.admin.until(request, 'Running');
    await eventually(async () => expect(await stack.admin.log(container)).toBe('ready\n'));
    return { request, container };
  }

  const printsAtSigterm = () => job("trap 'echo bye; exit 0' TERM; echo ready; sleep 300 & wait");

  describe(`the ${backend} runtime`, { concurrent }, () => {
    it('states what it can run', async () => {
      expect(await stack.admin.get(`/v1/nodes/${executor.uuid}`)).toMatchObject({
        backend,
        state: 'ready',
        capacity: { vcpus: 4, gpus: 0 },
      });
    });

    it('obeys an entrypoint, and passes secret variables', async () => {
      const { container } = await runOnce(
        job('', {
          entrypoint: ['sh', '-c'],
          command: ['echo $WORD'],
          secret_environment: { WORD: 'hidden' },
        }),
      );
      expect(await stack.admin.log(container)).toBe('hidden\n');
    });

    it('stages inputs by their content, stores the output and the log, and leaves nothing behind', async () => {
      const { portable_data_hash } = await stack.admin.store({ 'deep/a': 'collection' });
      const script =
        'cp /in/deep/a /text /secret /out; echo $WORD; echo error >&2; ! touch /in/b 2>/dev/null';
      const { request, container } = await runOnce(
        job(script, {
          environment: { WORD: 'output' },
          mounts: {
            '/in': { kind: 'collection', portable_data_hash },
            '/text': { kind: 'text', content: 'text' },
          },
          secret_mounts: { '/secret': { kind: 'text', content: 'secret' } },
        }),
      );

      expect(container).toMatchObject({ state: 'Complete', exit_code: 0 });
      expect(await stack.admin.files(request.output_uuid)).toEqual({
        a: 'collection',
        text: 'text',
        secret: 'secret',
      });
      expect(await stack.admin.log(container)).toBe('output\n');
      expect(await stack.admin.log(container, 'stderr.txt')).toBe('error\n');
      await expectNothingLeft(container);
    });

    it('runs the command only after Running is recorded', async () => {
      const { container } = await runOnce(job('echo first'));

      const [printedAt] = (await stack.admin.get(`/v1/containers/${container.uuid}/log/stdout.txt`)).split(
        ' ',
      );
      expect(Date.parse(printedAt)).toBeGreaterThanOrEqual(Date.parse(container.started_at));
    });

    it('reports the exit code of a command that fails, and keeps its output', async () => {
      const { container } = await runOnce(job('printf half > /out/a; exit 7'));

      expect(container).toMatchObject({ state: 'Complete', exit_code: 7 });
      expect(await stack.admin.files(container.output)).toEqual({ a: 'half' });
    });

    it('cancels a job whose command cannot be run, and says why', async () => {
      const { container } = await runOnce(job('', { command: ['/no/such/program'] }));

      expect(container).toMatchObject({ state: 'Cancelled', cancel_cause: 'failed' });
      expect(container.runtime_status.error).toContain('/no/such/program');
      await expectNothingLeft(container);
    });

    it('gives a job no network', async () => {
      const files = await stack.admin.outputOf(job("awk 'NR > 1' /proc/net/route > /out/routes"));

      expect(files).toEqual({ routes: '' });
    });

    it('reports a kill for memory, even if the command exits with 0', async () => {
      const { container } = await runOnce(job('tail /dev/zero; true'));

      expect(container.exit_code).toBe(0);
      expect(await stack.admin.log(container, 'crunch-run.txt')).toContain('It ran out of memory');
    });

    it('measures what a job uses, also if the job fails', async () => {
      // Holds 24 MiB, and spins until the kernel has charged the shell half a second.
      const script = `head -c 25165824 /dev/zero > /dev/shm/held
        until read -r stat < /proc/$$/stat; set -- $stat; [ $((\${14} + \${15})) -ge 50 ]; do :; done
        sleep 2; exit 3`;
      const { container } = await runOnce(job(script));

      expect(container.exit_code).toBe(3);
      expect(container.resource_usage.cpu_seconds).toSatisfy((seconds) => seconds >= 0.45 && seconds < 2);
      expect(container.resource_usage.peak_ram / 2 ** 20).toSatisfy((peak) => peak >= 23 && peak < 48);
      expect(await stack.admin.log(container, 'crunchstat.txt')).toMatch(
        /^cpu [\d.]+ user [\d.]+ sys 1.00 cpus/m,
      );
    });

    it('cancels a job that is over the capacity of a tmp mount', async () => {
      const mounts = { '/out': { kind: 'tmp', capacity: 1000 } };
      const { container } = await runOnce(job('head -c 100000 /dev/zero > /out/a; sleep 300', { mounts }));

      expect(container.runtime_status.error).toMatch(/^The tmp mount at \/out holds \d+ bytes/);
    });

    it('kills a job that ignores SIGTERM at its time limit', async () => {
      const { container } = await runOnce(
        job("trap '' TERM; sleep 300", { scheduling_parameters: { max_run_time: 1 } }),
      );

      expect(container).toMatchObject({ state: 'Cancelled', cancel_cause: 'timed-out' });
      await expectNothingLeft(container);
    });

    it('sends SIGTERM to a job that no request wants, and keeps its log', async () => {
      const { request, container } = await started(printsAtSigterm());
      await stack.admin.update(request, { priority: 0 });

      expect((await stack.admin.until(request, 'Cancelled')).cancel_cause).toBe('stopped');
      expect(await stack.admin.log(container)).toBe('ready\nbye\n');
      await expectNothingLeft(container);
    });
  });

  describe(`the ${backend} runtime, as its executor stops`, () => {
    it.each(['SIGTERM', 'SIGKILL'])(
      'keeps a job running while the executor restarts after %s, and does not start it again',
      async (signal) => {
        const script = `echo ready; echo start >> /out/starts; until [ -e /tmp/go ]; do sleep 0.05; done; echo done`;
        const { request, container } = await started(job(script));
        await executor.stop(signal);
        await executor.start();
        await runtime.release(container);

        const finished = await stack.admin.finished(request);
        expect(finished.container).toMatchObject({ uuid: container.uuid, exit_code: 0, lock_count: 1 });
        expect(await stack.admin.files(finished.request.output_uuid)).toEqual({ starts: 'start\n' });
        expect(await stack.admin.log(container)).toBe('ready\ndone\n');
        await expectNothingLeft(container);
      },
    );

    it('stops its jobs with the executor, if that is set to cancel them', async () => {
      await executor.stop();
      await executor.start({ REPRISE_EXECUTOR_ON_STOP: 'cancel' });
      const { request, container } = await started(printsAtSigterm());
      await executor.stop();
      await stack.admin.update(request, { priority: 0 });
      await executor.start();

      expect((await stack.admin.get(`containers/${container.uuid}`)).cancel_cause).toBe('executor-stopped');
      expect(await stack.admin.log(container)).toBe('ready\nbye\n');
      await expectNothingLeft(container);
    });

    // Last, because the executor cannot join again.
    it('ends and removes a job whose lock is gone', async () => {
      const { container } = await started(job('echo ready; sleep 300', { container_count_max: 1 }));
      expect(await runtime.leftovers(container)).not.toEqual([]);
      await stack.admin.delete(`/v1/nodes/${executor.uuid}`);

      await expectNothingLeft(container);
    });
  });
}
