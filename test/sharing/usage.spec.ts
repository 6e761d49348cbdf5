import { randomUUID } from 'node:crypto';
import { describe, expect, it, onTestFinished } from 'vitest';
import { Settings } from '@reprise/platform';
import { DockerContainer } from '../../apps/executor/src/docker/engine/container';
import { Engine } from '../../apps/executor/src/docker/engine/engine';
import { CgroupFinder } from '../../apps/executor/src/docker/usage/cgroup-finder';
import { UsageSampler } from '../../apps/executor/src/docker/usage/usage-sampler';
import { job } from '../support/client';
import { folderWith, scratch, servers } from '../support/processes';
import { useStack } from '../support/stack';

const MIB = 2 ** 20;
const stack = useStack();

const between = (least, most) => (amount) => amount >= least && amount < most;
const withRam = (mebibytes) => ({ runtime_constraints: { vcpus: 1, ram: mebibytes * MIB } });

describe('measured use', () => {
  it('leaves page cache out of the peak, and is in the record, the log, show and usage', async () => {
    const user = await stack.user();
    const script = `head -c ${20 * MIB} /dev/zero > /dev/shm/held; head -c ${100 * MIB} /dev/zero > /scratch; sleep 1`;
    const { request, container } = await user.run(job(script, withRam(2048)));
    const used = container.resource_usage;

    expect(used.peak_ram / MIB).toSatisfy(between(19, 40));
    expect(used.bytes_written / MIB).toSatisfy(between(50, 220));
    const series = (await user.files(request.log_uuid))['crunchstat.txt'];
    expect(series).toContain(` ${used.peak_ram} rss\n`);
    expect(await user.get(`container_requests/${request.uuid}/log/${container.uuid}/crunchstat.txt`)).toBe(
      series,
    );
    expect((await user.cliOk(['show', request.uuid])).stdout).toMatch(
      /^cpu_used +[\d.]+ s, \d+% of 1 CPU.*\npeak_ram +[\d.]+ MiB, \d% of 2.0 GiB\n.*\nadvice +.* --memory 128M$/m,
    );
    expect((await user.cliOk(['usage'])).stdout).toMatch(/CPU TIME +CPU USED +CPU % +MEMORY TIME +MEMORY %/);
  });

  it('is kept for a container that is cancelled', async () => {
    const request = await stack.admin.submit(
      job(`head -c ${20 * MIB} /dev/zero > /dev/shm/held; echo ready; sleep 300`),
    );
    const running = await stack.admin.until(request, 'Running');
    await expect.poll(() => stack.admin.log(running)).toBe('ready\n');
    expect(running.resource_usage).toBeNull();
    await stack.admin.update(request, { priority: 0 });

    const { resource_usage: used } = await stack.admin.until(request, 'Cancelled');
    expect(used.peak_ram / MIB).toSatisfy(between(19, 40));
  });

  it('says what to ask for after a kill for memory, in a run and in a pipeline', async () => {
    const cwd = folderWith({
      'pipeline.yaml': `image: ${servers.image}\nmemory: 48M\nsteps:\n  hungry:\n    run: tail /dev/zero\n`,
    });
    const [run, pipeline] = await Promise.all([
      stack.admin.cli(['run', '--image', servers.image, '--memory', '32M', '--', 'tail', '/dev/zero']),
      stack.admin.cli(['submit', 'pipeline.yaml'], { cwd }),
    ]);

    expect(run.stderr).toContain('32.0 MiB was too little, try --memory 64M');
    expect(pipeline.stderr).toContain('it ran out of memory at 48.0 MiB, so try "memory: 96M"');
  });

  it("comes from the engine's statistics where the cgroups cannot be read", async () => {
    const engine = await Engine.connect(new Settings({ DOCKER_HOST: servers.dockerUrl }));
    const container = new DockerContainer(engine, `reprise-test-${randomUUID()}`);
    const samples = [];
    const sampler = new UsageSampler(container, new CgroupFinder(scratch()), {
      record: (sample) => samples.push(sample),
    });
    onTestFinished(() => sampler.stop().then(() => container.remove()));
    const script = `head -c ${20 * MIB} /dev/zero > /dev/shm/held; sleep 300`;
    await container.create({ Image: servers.image, Cmd: ['sh', '-c', script], NetworkDisabled: true });
    sampler.start();
    await container.start();
    sampler.onStarted();

    await expect.poll(() => samples.at(-1)?.memory / MIB).toSatisfy(between(19, 40));
    expect(samples.at(-1).userSeconds + samples.at(-1).systemSeconds).toBeGreaterThan(0);
  });
});
