import path from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { gated, job } from '../support/client';
import { filesIn, folderWith, scratch, servers } from '../support/processes';
import { releasedCli } from '../support/released';
import { useStack } from '../support/stack';

const stack = useStack();
let ada, cli;
beforeAll(async () => void ([ada, cli] = [await stack.user('ada'), await releasedCli()]));

describe('the released executor', () => {
  const onIt = { scheduling_parameters: { partitions: ['released'] } };
  beforeAll(async () => {
    const env = {
      REPRISE_MONGODB_URL: '',
      REPRISE_WORK_DIR: scratch(),
      REPRISE_EXECUTOR_PARTITIONS: 'released',
    };
    const executor = await stack.serve(['executor'], env, cli);
    return () => executor.stop();
  });

  it("stages inputs and secrets, and gives a result that today's executor need not make again", async () => {
    const { uuid } = await ada.store({ a: 'one\n' });
    const request = job('cat /in/a /secret > /out/all; echo done', {
      mounts: { '/in': { kind: 'collection', uuid } },
      secret_mounts: { '/secret': { kind: 'text', content: 'two\n' } },
    });
    const first = await ada.run({ ...request, ...onIt });

    expect(await ada.files(first.request.output_uuid)).toEqual({ all: 'one\ntwo\n' });
    expect(await ada.log(first.container)).toBe('done\n');
    expect((await ada.run(request)).container.uuid).toBe(first.container.uuid);
  });

  it('reports an exit code, and a job that cannot start', async () => {
    expect((await ada.run(job('exit 3', onIt))).container).toMatchObject({ state: 'Complete', exit_code: 3 });
    const { container } = await ada.run(job('', { ...onIt, command: ['absent'], container_count_max: 1 }));
    expect(container).toMatchObject({
      state: 'Cancelled',
      runtime_status: { error: expect.stringContaining('absent') },
    });
  });

  it.each([{ entrypoint: ['env'] }, { secret_environment: { WORD: 'hidden' } }])(
    'is given no container with %j, which it would ignore',
    async (attribute) => {
      const request = await ada.submit(job('true', { ...onIt, ...attribute }));
      await ada.run(job('true', onIt));

      expect(await ada.containerOf(request)).toMatchObject({ state: 'Queued', lock_count: 0 });
      expect((await ada.cliOk(['why', request.uuid])).stdout).toContain(
        `it sets ${Object.keys(attribute)[0]}, and every executor that could run it is too old`,
      );
    },
  );

  it('stops a job that is cancelled', async () => {
    const request = await ada.submit(gated('true', onIt));
    await ada.until(request, 'Running');
    await ada.update(request, { priority: 0 });

    expect((await ada.until(request, 'Cancelled')).cancel_cause).toBe('stopped');
  });
});

describe('the released CLI', () => {
  const released = (...args) => ada.cli(args, { cli });

  it("runs a job on a folder, and today's CLI reuses its result", async () => {
    const input = folderWith({ a: 'one\n' });
    const [first, second] = [scratch(), scratch()];
    const script = 'cat /in/a /proc/sys/kernel/random/uuid > /out/all; echo done';
    const run = (output) => [
      'run',
      '--image',
      servers.image,
      '-i',
      `${input}:/in`,
      '-o',
      output,
      '--',
      'sh',
      '-c',
      script,
    ];

    expect(await released(...run(first))).toMatchObject({ code: 0, stdout: 'done\n' });
    expect(filesIn(first).all).toMatch(/^one\n[\w-]{36}\n$/);
    expect(await ada.cli(run(second))).toMatchObject({ code: 0, stdout: 'done\n' });
    expect(filesIn(second)).toEqual(filesIn(first));
  });

  it("exits with the job's exit code", async () => {
    expect((await released('run', '--image', servers.image, '--', 'sh', '-c', 'exit 3')).code).toBe(3);
  });

  it('stores and fetches files', async () => {
    const files = { a: 'one\n', 'deep/b': 'two\n' };
    const { uuid } = JSON.parse((await released('put', '--json', folderWith(files))).stdout);
    const folder = path.join(scratch(), 'copy');

    expect((await released('get', uuid, folder)).code).toBe(0);
    expect(filesIn(folder)).toEqual(files);
  });

  it('lists, explains and verifies', async () => {
    const { request } = await ada.run(job('true'));

    expect((await released('ls')).stdout).toContain(request.uuid);
    expect(await released('why', request.uuid)).toMatchObject({ code: 0, stderr: '' });
    expect(await stack.admin.cli(['verify'], { cli })).toMatchObject({ code: 0 });
  });
});
