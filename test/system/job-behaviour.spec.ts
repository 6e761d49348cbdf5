import fs from 'node:fs';
import path from 'node:path';
import { Readable } from 'node:stream';
import { buffer, text } from 'node:stream/consumers';
import tar from 'tar-stream';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { sizeOfFile } from '@reprise/manifests';
import { randomText } from '@reprise/platform';
import { gated, job } from '../support/client';
import { deriveImage, docker, release, sandboxesOf } from '../support/docker';
import { servers } from '../support/processes';
import { useStack } from '../support/stack';

// The stack inherits this, and what it stages must not depend on it.
let umask;
beforeAll(() => void (umask = process.umask(0o077)));
const stack = useStack({
  REPRISE_JOB_STOP_SECONDS: '3',
  REPRISE_MAX_PROCESSES: '40',
  REPRISE_EXECUTOR_VCPUS: '6',
});

const images = [];
let input;
beforeAll(async () => {
  process.umask(umask);
  input = { kind: 'collection', uuid: (await stack.admin.store({ f: 'one', 'd/g': 'four' })).uuid };
});
afterAll(() => Promise.all(images.map((image) => docker.getImage(image).remove({ force: true }))));

function newImageName() {
  images.push(`reprise-test-declares:${randomText(8)}`);
  return images.at(-1);
}

async function imageWith(...changes) {
  const image = newImageName();
  await deriveImage(image, changes);
  return image;
}

/** An image of the shell image's /bin alone, with no /tmp or /etc, and with `links` added. */
async function bareImage(links = {}, changes = [], alter = (bytes) => bytes) {
  const base = await docker.createContainer({ Image: servers.image });
  const [entries, archive] = [tar.extract(), tar.pack()];
  const packed = buffer(archive);
  (await base.getArchive({ path: '/bin' })).pipe(entries);
  for await (const entry of entries) {
    const chunks = [];
    for await (const chunk of entry) chunks.push(chunk);
    archive.entry(entry.header, alter(Buffer.concat(chunks)));
  }
  await base.remove();
  for (const [name, linkname] of Object.entries(links)) {
    archive.entry({ name: `${linkname.slice(1)}/`, type: 'directory', mode: 0o755 });
    archive.entry({ name, type: 'symlink', linkname });
  }
  archive.finalize();
  const [repo, tag] = newImageName().split(':');
  await text(await docker.importImage(Readable.from(await packed), { repo, tag, changes }));
  return `${repo}:${tag}`;
}

/** Waits for one attempt. Gives the container, its standard output, and the executor's report as the log has it. */
async function outcomeOf(request) {
  const { container } = await stack.admin.finished(request);
  const { data: report } = (await stack.events()).findLast(
    ({ type, stream }) => stream === container.uuid && /^Container(Completed|Cancelled)$/.test(type),
  );
  const tree = container.output && (await stack.admin.api.tree(container.output));
  const sizes =
    tree && Object.fromEntries(Array.from(tree.files, ([name, file]) => [name, sizeOfFile(file)]));
  return { container, report, tree, sizes, stdout: await stack.admin.log(container) };
}

const submit = (attributes) => stack.admin.submit({ container_count_max: 1, ...attributes });
const run = async (script, overrides) => outcomeOf(await submit(job(script, overrides)));

/** Starts a job, and waits until it has printed `ready`. */
async function ready(script, overrides) {
  const request = await submit(job(script, overrides));
  const container = await stack.admin.until(request, 'Running');
  await expect.poll(() => stack.admin.log(container)).toContain('ready');
  return { request, container };
}

async function cancel({ request }) {
  await stack.admin.update(request, { priority: 0 });
  await stack.admin.until(request, 'Cancelled');
  return outcomeOf(request);
}

describe.concurrent('interference', () => {
  it("reports a child that is killed for memory, and does not blame a neighbour's job", async () => {
    const neighbour = await submit(gated());
    const running = await stack.admin.until(neighbour, 'Running');
    const { report } = await run('tail /dev/zero | wc -c > /out/n');
    await release(running);

    expect(report).toMatchObject({ exitCode: 0, outOfMemory: true });
    expect((await outcomeOf(neighbour)).report).toMatchObject({ exitCode: 0, outOfMemory: false });
  });

  it.each(['/ram', '/dev/shm'])(
    'reports filling %s, which has no size of its own, as a lack of memory',
    async (at) => {
      const mounts = { '/ram': { kind: 'tmp', device_type: 'ram' } };
      const { report } = await run(`head -c 100000000 /dev/zero > ${at}/x; true`, { mounts });

      expect(report.outOfMemory).toBe(true);
    },
  );

  it('reports nothing when a job fills a tmpfs that it sized itself', async () => {
    const mounts = { '/ram': { kind: 'tmp', device_type: 'ram', capacity: 2 ** 20 } };
    const { report } = await run('head -c 2000000 /dev/zero > /ram/x; true', { mounts });

    expect(report).toMatchObject({ exitCode: 0, outOfMemory: false });
    expect(report.interference).toBeUndefined();
  });

  it('reports a fork that the limit of processes refused', async () => {
    const { report } = await run('(for i in $(seq 60); do sleep 1 & done); exec sleep 2');

    expect(report).toMatchObject({
      exitCode: 0,
      interference: expect.stringContaining('limit of processes'),
    });
  });

  it('reports a signal that somebody sent through the engine', async () => {
    const { request, container } = await ready("trap 'exit 0' TERM; echo ready; sleep 99 & wait");
    const [sandbox] = await sandboxesOf(`reprise.container=${container.uuid}`);
    await docker.getContainer(sandbox.Id).kill({ signal: 'TERM' });

    expect((await outcomeOf(request)).report).toMatchObject({
      exitCode: 0,
      interference: 'The container was sent signal 15 from outside.',
    });
  });
});

describe.concurrent('stopping', () => {
  it('sends SIGTERM first, and a job that then exits 0 is still cancelled', async () => {
    const { report, stdout } = await cancel(
      await ready("trap 'echo bye; exit 0' TERM; echo ready; sleep 99 & wait"),
    );

    expect(stdout).toBe('ready\nbye\n');
    expect(report.cause).toBe('stopped');
    expect(report.jobFault).toBeUndefined();
  });

  it('sends SIGTERM at the time limit, and SIGKILL if the job carries on', async () => {
    const { report, stdout } = await run("trap 'echo bye' TERM; while :; do sleep 0.1; done", {
      scheduling_parameters: { max_run_time: 3 },
    });

    expect(stdout).toBe('bye\n');
    expect(report).toMatchObject({ cause: 'timed-out', jobFault: true });
  });

  it('ends a job that has no handler with SIGTERM alone', async () => {
    const started = await ready('echo ready; exec sleep 99');
    const filters = { label: [`reprise.container=${started.container.uuid}`], event: ['die'] };
    const events = await docker.getEvents({ filters });
    await cancel(started);

    for await (const event of events) return expect(JSON.parse(event).Actor.Attributes.exitCode).toBe('143');
  });

  it("uses the image's STOPSIGNAL", async () => {
    const script = "trap 'echo bye; exit' USR1; echo ready; sleep 99 & wait";
    const [repo, tag] = newImageName().split(':');
    const base = await docker.createContainer({ Image: servers.image, StopSignal: 'SIGUSR1' });
    await base.commit({ _query: { container: base.id, repo, tag }, _body: {} });
    await base.remove();
    const started = await ready(script, { container_image: `${repo}:${tag}` });

    expect((await cancel(started)).stdout).toBe('ready\nbye\n');
  });
});

describe.concurrent('a job', () => {
  it('has its orphans reaped', async () => {
    const script = `(sleep 0.1 & echo $! > /tmp/pid)
      exec awk 'BEGIN { while (system("test -e /proc/$(cat /tmp/pid)") == 0) system("sleep 0.05") }'`;

    expect((await run(script, { scheduling_parameters: { max_run_time: 30 } })).report.exitCode).toBe(0);
  });

  it('has shared memory up to its memory', async () => {
    const { report } = await run('dd if=/dev/zero of=/dev/shm/x bs=1M count=80', {
      runtime_constraints: { vcpus: 1, ram: 2 ** 28 },
    });

    expect(report).toMatchObject({ exitCode: 0, outOfMemory: false });
  });

  it('has thread counts that fit its CPUs, unless the request or the image sets them', async () => {
    const script = 'echo $OMP_NUM_THREADS,$OPENBLAS_NUM_THREADS,$GOMAXPROCS,$RAYON_NUM_THREADS';
    const own = {
      container_image: await imageWith('ENV GOMAXPROCS=7'),
      environment: { OMP_NUM_THREADS: '5' },
    };

    expect((await run(script)).stdout).toBe('1,1,1,1\n');
    expect((await run(script, own)).stdout).toBe('5,,7,1\n');
  });

  it("sees one modification time on all inputs, and modes that do not follow the executor's umask", async () => {
    const mounts = {
      '/in/plain': input,
      '/in/copy': { ...input, writable: true },
      '/in/outer': input,
      '/in/outer/d/new/text': { kind: 'text', content: 'x' },
      '/in/json': { kind: 'json', content: {} },
    };
    const { stdout } = await run("find /in/* | xargs stat -c '%Y %a'", { mounts });

    expect(new Set(stdout.trim().split('\n'))).toEqual(
      new Set(['946684800 755', '946684800 777', '946684800 666']),
    );
  });

  it.each([
    ['a missing command', { command: ['nothing'] }, '"nothing": executable file not found'],
    ['a command that is a folder', { command: ['/tmp'] }, '"/tmp": permission denied'],
    ['a cwd that is a file', { cwd: '/bin/sh' }, 'not a directory'],
    [
      'a folder mounted on a file of the image',
      { mounts: { '/bin/busybox': { kind: 'tmp' } } },
      'not a directory',
    ],
    [
      'more output than its capacity',
      { mounts: { '/out': { kind: 'tmp', capacity: 10 } } },
      'its capacity is 10',
    ],
  ])('with %s is cancelled as its own fault', async (_, overrides, error) => {
    const { report } = await run('seq 100 > /out/x', overrides);

    expect(report).toMatchObject({ cause: 'failed', jobFault: true, error: expect.stringContaining(error) });
  });

  it.each([
    ['a cwd that a read-only mount lacks', () => ({ cwd: '/in/absent', mounts: { '/in': input } })],
    [
      'standard output at a folder',
      () => ({ mounts: { stdout: { kind: 'file', path: '/out/d' }, '/out/d/in': input } }),
    ],
    [
      'a mount that would change a shared input',
      () => ({
        mounts: {
          '/in': input,
          '/alias': { kind: 'file', path: '/in/d' },
          '/alias/new': { kind: 'file', path: '/in/f' },
        },
      }),
    ],
    ['a mount below a file', () => ({ mounts: { '/in': input, '/in/f/x': { kind: 'tmp' } } })],
    ['a USER that the image lacks', async () => ({ container_image: await imageWith('USER absent') })],
  ])('with %s is cancelled as its own fault', async (_, overrides) => {
    expect((await run('true', await overrides())).report).toMatchObject({ cause: 'failed', jobFault: true });
  });

  it('whose shell does not find a command has the exit code of the shell', async () => {
    expect((await run('nothing')).container).toMatchObject({ state: 'Complete', exit_code: 127 });
  });
});

describe.concurrent('an image', () => {
  it('has its ENTRYPOINT and numeric USER applied, and its other declarations change nothing', async () => {
    const image = await imageWith(
      'ENTRYPOINT ["env", "VIA=entrypoint"]',
      'USER 1234:5678',
      'EXPOSE 80',
      'HEALTHCHECK --interval=10ms CMD touch /out/checked',
      'ONBUILD RUN false',
      'LABEL reprise.executor=other reprise.container=other reprise.gpus=0',
    );
    const { request, container } = await ready(
      'echo ready $VIA $(id -u):$(id -g) | tee x; until [ -e /tmp/go ]; do sleep 0.05; done',
      { container_image: image, cwd: '/out/work' },
    );
    const [{ Labels: labels }] = await sandboxesOf(`reprise.container=${container.uuid}`);
    await release(container);
    const { stdout, sizes } = await outcomeOf(request);

    expect(labels).toMatchObject({ 'reprise.executor': stack.executor, 'reprise.gpus': '' });
    expect(stdout).toBe('ready entrypoint 1234:5678\n');
    expect(sizes).toEqual({ 'work/x': stdout.length });
  });

  it('hides no input and takes no output with a VOLUME at, over or under a mount', async () => {
    const image = await imageWith('VOLUME ["/out", "/out/data/", "/over", "/over/in/d", "/in/absent"]');
    const script = 'cat /over/in/d/g /in/f > /out/data/x; ! touch /over/in/d/y';
    const { report, sizes } = await run(script, {
      container_image: image,
      mounts: { '/over/in': input, '/in': input },
    });

    expect(report.exitCode).toBe(0);
    expect(sizes).toEqual({ 'data/x': 7 });
  });

  it('whose programs are for another platform is cancelled, and says so', async () => {
    // Bytes 18 and 19 of an ELF file name its processor.
    const image = await bareImage({}, [], (bytes) => (bytes.length > 20 ? bytes.fill(0xfe, 18, 20) : bytes));
    const { report } = await run('true', { container_image: image });

    expect(report).toMatchObject({ jobFault: true, error: expect.stringContaining('exec format error') });
  });

  it('needs no /tmp or /etc, and can have links at mount targets', async () => {
    const image = await bareImage({ out: '/real/out', in: '/real/in' });
    const { sizes } = await run('cat /in/f > /out/x', { container_image: image, mounts: { '/in': input } });

    expect(sizes).toEqual({ x: 3 });
  });

  it('is refused if a link would put its VOLUME over the output', async () => {
    const image = await bareImage({ out: '/real/out' }, ['VOLUME /real/out/data']);
    const { report } = await run('echo > /out/data/y', { container_image: image });

    expect(report).toMatchObject({
      jobFault: true,
      error: expect.stringContaining('VOLUME /real/out/data would hide'),
    });
  });
});

describe.concurrent('output', () => {
  it.each([
    ['renamed', 'mv /out/a /out/c'],
    ['renamed and made again', 'mv /out/a /out/c; mkdir -p /out/a/b'],
    ['renamed and linked to', 'mv /out/a /out/c; ln -s c /out/a'],
  ])('has mounts at their targets when the folder above them is %s', async (_, script) => {
    const mounts = { '/out/a/b': input, '/out/a/file': { ...input, path: '/f' } };
    const secret_mounts = { '/out/a/secret': { kind: 'text', content: 'secret' } };
    const { report, sizes } = await run(script, { mounts, secret_mounts });

    expect(report.exitCode).toBe(0);
    expect(sizes).toEqual({ 'a/b/f': 3, 'a/b/d/g': 4, 'a/file': 3 });
  });

  it.each([
    ['a link out of the mounts', 'ln -s /bin/sh python', 'The link /out/python leads to /bin/sh'],
    ['two links in a loop', 'ln -s a b; ln -s b a', 'is part of a loop'],
    ['a name that is not UTF-8', String.raw`touch "$(printf 'bad\377')"`, 'The name of /out/bad'],
    ['a link to too long a name', `ln -s ${'n'.repeat(300)} long`, 'too long to be read: /out/long'],
    ['many bad links', 'for i in $(seq 25); do ln -s /none $i; done', '15 more entries'],
    [
      'a file in the place of a moved mount',
      'mv m n; mkdir -p m/in; echo > m/in/own',
      'The mount at /out/m/in',
    ],
  ])('with %s is cancelled, and the rest is kept', async (_, script, error) => {
    const { report, sizes } = await run(`cd /out; echo x > result; ${script}`, {
      mounts: { '/out/m/in': input },
    });

    expect(report).toMatchObject({ cause: 'failed', jobFault: true, error: expect.stringContaining(error) });
    expect(sizes).toMatchObject({ result: 2, 'm/in/f': 3 });
  });

  it('that is deeper than the longest path is named, and cleared up', async () => {
    const name = 'd'.repeat(200);
    const script = `cd /out; echo x > result; mkdir ${name}
      for i in $(seq 25); do mkdir up; mv ${name} up; mv up ${name}; done`;
    const { container, report, sizes } = await run(script);

    expect(report).toMatchObject({ jobFault: true, error: expect.stringContaining('too long') });
    expect(sizes).toEqual({ result: 2 });
    const jobs = path.join(stack.dataDir, 'executor/jobs');
    await expect.poll(() => fs.readdirSync(jobs).join()).not.toContain(container.uuid);
  });

  it('of a failed job keeps the exit code and what can be stored', async () => {
    const { report, sizes } = await run('cd /out; echo x > result; ln -s /none bad; exit 3');

    expect(report.exitCode).toBe(3);
    expect(sizes).toEqual({ result: 2 });
  });

  it.each([
    ['removed', 'rmdir /out/x', {}],
    ['replaced by a file', 'rmdir /out/x; echo > /out/x', { x: 1 }],
    ['replaced by a link to a folder', 'mv /out/x /out/y; echo > /out/y/f; ln -s y /out/x', { f: 1 }],
  ])('is what is at its path after that was %s', async (_, script, files) => {
    const { report, sizes } = await run(`mkdir /out/x; ${script}`, { output_path: '/out/x' });

    expect(report.exitCode).toBe(0);
    expect(sizes).toEqual(files);
  });

  it('is not taken for empty when its path is a link out of the mounts', async () => {
    const { report } = await run('ln -s /etc /out/x', { output_path: '/out/x' });

    expect(report).toMatchObject({ jobFault: true, error: expect.stringContaining('/out/x leads to /etc') });
  });

  it('holds hard links, sparse and unreadable files and odd names, and names what has no bytes', async () => {
    const script = String.raw`cd /out; head -c 600000 /dev/zero > a; ln a b; truncate -s 2000000 sparse
      echo > closed; chmod 0 closed; echo > "$(printf 'new\nline')"; mkfifo pipe; touch "$(printf 'skip\377')"`;
    const { container, report, sizes } = await run(script, {
      mounts: { '/out': { kind: 'tmp', capacity: 2 ** 20 } },
      output_glob: ['[abcnp]*', 'sparse'],
    });

    expect(report.exitCode).toBe(0);
    expect(sizes).toEqual({ a: 600_000, b: 600_000, sparse: 2_000_000, closed: 1, 'new\nline': 1 });
    expect(await stack.admin.log(container, 'crunch-run.txt')).toContain('/out/pipe is a FIFO');
  });

  it('has its executable files listed in the log collection, if it has any', async () => {
    const script = 'cd /out; mkdir bin; touch data bin/tool; chmod +x bin/tool; ln -s bin/tool link';
    const [some, none] = await Promise.all([
      run(script, { mounts: { '/out/in': input } }),
      run('touch /out/data'),
    ]);

    expect(JSON.parse((await stack.admin.files(some.container.log))['executables.json'])).toEqual([
      'bin/tool',
      'link',
    ]);
    expect((await stack.admin.api.tree(none.container.log)).files.has('executables.json')).toBe(false);
  });
});

it('reports an orderly stop of the executor as that, after SIGTERM to the job', async () => {
  const { container } = await ready("trap 'echo bye; exit 0' TERM; echo ready; sleep 99 & wait");
  await stack.stop('SIGINT');
  const { type, data } = (await stack.events()).findLast(
    ({ stream, type }) => stream === container.uuid && /^Container(Completed|Cancelled)$/.test(type),
  );

  expect({ type, cause: data.cause, jobFault: data.jobFault }).toEqual({
    type: 'ContainerCancelled',
    cause: 'executor-stopped',
    jobFault: undefined,
  });
  expect(data.log.files).toBeGreaterThan(0);
});
