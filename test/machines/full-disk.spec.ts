import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { gated, job } from '../support/client';
import { release } from '../support/docker';
import { scratch, servers } from '../support/processes';
import { useStack } from '../support/stack';
import { Executor, Host, on } from './support/hosts';

const stack = useStack();
const MB = 1_000_000;

/** Mounts a new ext4 file system, and gives its folder. */
function mountSmallDisk(inodes) {
  const [file, folder] = [path.join(scratch('disk'), 'ext4'), scratch('small')];
  execFileSync('truncate', ['-s', '64M', file]);
  execFileSync('mkfs.ext4', ['-q', '-m', '0', '-N', String(inodes), file]);
  execFileSync('mount', ['-o', 'loop', file, folder]);
  return folder;
}

async function reportOf(request) {
  const { container } = await stack.admin.finished(request);
  return (await stack.events()).findLast(
    ({ type, stream }) => stream === container.uuid && /^Container(Completed|Cancelled)$/.test(type),
  ).data;
}

const submit = (attributes) => stack.admin.submit({ container_count_max: 1, ...attributes });
const run = async (script) => reportOf(await submit(job(script)));

describe("the executor's disk", () => {
  let disk, executor;
  const filler = () => path.join(disk, 'filler');

  function leaveFree(bytes) {
    const { bavail, bsize } = fs.statfsSync(disk);
    execFileSync('fallocate', ['-l', String(bavail * bsize - bytes), filler()]);
  }

  beforeAll(async () => {
    disk = mountSmallDisk(400);
    executor = await Executor.enrol(stack, 'small', {
      DOCKER_HOST: servers.dockerUrl,
      REPRISE_WORK_DIR: path.join(disk, 'work'),
      REPRISE_EXECUTOR_PARTITIONS: '',
      REPRISE_EXECUTOR_VCPUS: '4',
    });
    await executor.start();
    await stack.admin.post(`/v1/nodes/${stack.executor}/drain`);
  });

  afterEach(async () => {
    fs.rmSync(filler(), { force: true });
    await expect.poll(() => fs.readdirSync(path.join(disk, 'work/jobs'))).toEqual([]);
  });

  afterAll(async () => {
    await executor?.stop('SIGKILL');
    if (disk) execFileSync('umount', ['--lazy', disk]);
  });

  it.each([
    ['and leaves it full', 'head -c 8000000 /dev/zero > /out/big 2> /dev/null; true'],
    ['for a while', 'head -c 8000000 /dev/zero > /out/big 2> /dev/null; sleep 1; rm /out/big'],
    ['and prints meanwhile', 'head -c 8000000 /dev/zero > /out/big; seq 5000; sleep 1; rm /out/big'],
    ['for a moment, and says so', 'dd if=/dev/zero of=/out/big bs=1M count=8; rm /out/big'],
    ['with one allocation that fails', 'fallocate -l 8000000 /out/big; rm /out/big'],
  ])('is reported when a job fills it %s', async (_, script) => {
    leaveFree(4 * MB);

    expect(await run(script)).toMatchObject({
      exitCode: 0,
      interference: expect.stringContaining("The executor's disk was full"),
    });
  });

  it('is reported when it runs out of inodes', async () => {
    expect(await run('cd /out; seq 500 | xargs touch 2> /dev/null; true')).toMatchObject({
      exitCode: 0,
      interference: expect.stringContaining('no free inodes'),
    });
  });

  it('is not reported when a job fits in the little that is left', async () => {
    leaveFree(4 * MB);
    const report = await run('head -c 1000000 /dev/zero > /out/small');

    expect(report.output.bytes).toBe(MB);
    expect(report.interference).toBeUndefined();
  });

  it('is reported for a job that ran while a neighbour filled it, also after the executor restarts', async () => {
    const request = await submit(gated());
    const container = await stack.admin.until(request, 'Running');
    await run('cat /dev/zero > /out/big; sleep 1; rm /out/big');
    await executor.stop('SIGKILL');
    await executor.start();
    await release(container);

    expect(await reportOf(request)).toMatchObject({
      exitCode: 0,
      interference: expect.stringContaining('full'),
    });
  });

  it("cancels a job whose standard output does not fit, as no fault of the job's", async () => {
    leaveFree(4 * MB);
    const report = await run('seq 2000000');

    expect(report).toMatchObject({ cause: 'failed', error: expect.stringContaining('no space left') });
    expect(report.jobFault).toBeUndefined();
  });
});

describe('an engine with a small disk', () => {
  const host = new Host();
  let executor;

  beforeAll(async () => {
    host.data = mountSmallDisk(10_000);
    await host.start();
    await host.loadShellImage();
    executor = await Executor.enrol(stack, 'engine', {
      DOCKER_HOST: host.url,
      REPRISE_EXECUTOR_DRAIN_SECONDS: '0',
    });
    await executor.start();
  });

  afterAll(async () => {
    await executor?.stop('SIGKILL');
    await host.stop();
    execFileSync('umount', ['--lazy', host.data]);
  });

  it("is reported as full when a job fills the container's root file system", async () => {
    const script = 'cat /dev/zero > /tmp/big 2> /dev/null; sleep 1; rm /tmp/big';

    expect(await reportOf(await submit(job(script, on('engine'))))).toMatchObject({
      exitCode: 0,
      interference: expect.stringContaining("The container engine's disk was full"),
    });
  });

  it('is not trusted with a job that it stopped while the executor was away', async () => {
    const request = await submit(job("trap 'exit 0' TERM; echo ready; sleep 99 & wait", on('engine')));
    const container = await stack.admin.until(request, 'Running');
    await expect.poll(() => stack.admin.log(container)).toBe('ready\n');
    await executor.stop();
    await host.halt();
    await host.start();
    await executor.start();

    expect(await reportOf(request)).toMatchObject({
      exitCode: 0,
      interference: expect.stringContaining('the engine may have stopped it'),
    });
  });
});
