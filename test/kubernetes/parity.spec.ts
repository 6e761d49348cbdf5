import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { Executor, on } from '../machines/support/hosts';
import { job } from '../support/client';
import { deriveImage, docker } from '../support/docker';
import { servers } from '../support/processes';
import { useStack } from '../support/stack';
import { JobNamespace, startRegistry } from './support/job-namespace';

// A result that was made on one runtime is reused on the other, so each request here runs on both.

const stack = useStack({ REPRISE_EXECUTOR_PARTITIONS: 'docker' });
let registry, namespace, executor, inputs;

beforeAll(async () => {
  registry = await startRegistry();
  namespace = await JobNamespace.create(registry);
  executor = await Executor.enrol(stack, 'pods', namespace.env);
  const files = { 'deep/er/a': 'first', 'ü b': 'second', [`long/${'n'.repeat(200)}`]: 'x'.repeat(3_000_000) };
  [inputs] = await Promise.all([stack.admin.store(files), executor.start()]);
});

afterAll(async () => {
  await executor?.stop('SIGKILL');
  await Promise.all([namespace?.remove(), registry?.stop()]);
});

const collection = (more) => ({ kind: 'collection', portable_data_hash: inputs.portable_data_hash, ...more });

/** Runs a request on Docker and on Kubernetes, expects one outcome, and gives that. */
async function onBoth(attributes, images = { docker: servers.image, pods: registry.shell.reference }) {
  const [fromDocker, fromPod] = await Promise.all(
    ['docker', 'pods'].map(async (partition) => {
      const { container } = await stack.admin.run({
        ...attributes,
        ...on(partition),
        container_image: images[partition],
        use_existing: false,
        container_count_max: 1,
      });
      const [stdout, stderr] = await Promise.all(
        ['stdout.txt', 'stderr.txt'].map((file) => stack.admin.log(container, file)),
      );
      const {
        state,
        exit_code: code,
        output,
        runtime_status: status,
        not_reusable_reason: spoiled,
      } = container;
      return { state, code, error: status.error, spoiled, stdout, stderr, output };
    }),
  );
  expect(fromPod).toEqual(fromDocker);
  return fromPod;
}

describe.concurrent('a job in a pod, as on Docker,', () => {
  it('gets its words and variables as they are, and no others', async () => {
    const script = `tr '\\0' '\\n' < /proc/$$/environ | sort; printf '[%s]' "$0" "$@"; pwd; id; umask; hostname
      cat /etc/hosts; grep -E 'Sig(Ign|Blk)' /proc/self/status; ls /proc/self/fd; stat -f -c '%b %S' /dev/shm
      readlink /proc/$$/exe; cat; ls /var/run/secrets; echo again > /dev/stderr`;
    const { stdout } = await onBoth(
      job('', {
        command: ['sh', '-c', script, "it's", '$(HOME)', '$$', '', '-x', 'two\nlines'],
        environment: {
          'odd.name': '$(PATH)',
          QUOTED: `'"$HOME\\`,
          OMP_NUM_THREADS: '7',
          IFS: 'x',
          file: 'mine',
        },
        secret_environment: { TOKEN: 'hidden' },
        cwd: '/not/there',
      }),
    );
    expect(stdout).toContain("[it's][$(HOME)][$$][][-x][two\nlines]");
    expect(stdout).not.toContain('KUBERNETES');
  });

  it("obeys its image's entry point, command, user, folder and variables", async () => {
    const config = {
      Entrypoint: ['sh', '-c'],
      Cmd: ['id; pwd; echo $COLOUR $GOMAXPROCS; mkdir -m 700 own; echo private > own/a; chmod 600 own/a'],
      User: '1234:5678',
      WorkingDir: '/out/work',
      Env: ['PATH=/bin', 'COLOUR=blue', 'GOMAXPROCS=9'],
    };
    const local = `parity-${randomUUID()}:1`;
    await deriveImage(local, [
      `ENTRYPOINT ${JSON.stringify(config.Entrypoint)}`,
      `CMD ${JSON.stringify(config.Cmd)}`,
      `USER ${config.User}`,
      `WORKDIR ${config.WorkingDir}`,
      `ENV ${config.Env.join(' ')}`,
    ]);
    try {
      const images = {
        docker: local,
        pods: (await registry.push('tool:1', { config, index: true })).reference,
      };
      expect(await onBoth(job('', { command: undefined }), images)).toMatchObject({
        code: 0,
        stdout: 'uid=1234 gid=5678 groups=5678\n/out/work\nblue 9\n',
      });
    } finally {
      await docker.getImage(local).remove({ force: true });
    }
  });

  it('gets the stop signal of its image', async () => {
    const { reference } = await registry.push('signals:1', { config: { StopSignal: 'SIGINT' } });
    const script = "trap 'echo interrupted; exit' INT; echo ready; sleep 300 & wait";
    const request = await stack.admin.submit(job(script, { ...on('pods'), container_image: reference }));
    const container = await stack.admin.until(request, 'Running');
    await vi.waitFor(async () => expect(await stack.admin.log(container)).toBe('ready\n'), {
      timeout: 45_000,
    });
    await stack.admin.update(request, { priority: 0 });
    await stack.admin.until(request, 'Cancelled');

    expect(await stack.admin.log(container)).toBe('ready\ninterrupted\n');
  });

  it('has its own init program as process 1', async () => {
    const files = { tini: '#!/bin/sh\necho $$ "$@"\n' };
    const { reference } = await registry.push('init:1', { files, config: { Entrypoint: ['/tini'] } });
    const { container } = await stack.admin.run(
      job('', { ...on('pods'), container_image: reference, command: ['go'] }),
    );

    expect([container.exit_code, await stack.admin.log(container)]).toEqual([0, '1 go\n']);
  });

  it('sees its mounts with their modes and times', async () => {
    const script = `find /in /copy /one /json /secret -exec stat -c '%n %a %Y %F' {} + | sort
      find /in /copy /one /json -type f | sort | xargs -I % md5sum %; pwd
      for file in /in/new /one /json /copy/new /copy/deep/er/a /scratch/new; do (: >> $file) 2>/dev/null; echo $file $?; done
      stat -f -c '%T %b' /scratch; stat -f -c %T /ram; wc -c; echo error >&2; cp /secret /ram/copied`;
    const { code, output } = await onBoth(
      job(script, {
        cwd: '/in/deep',
        output_path: '/ram',
        mounts: {
          '/in': collection(),
          '/in/deep/text': { kind: 'text', content: 'nested' },
          '/copy': collection({ writable: true }),
          '/one': collection({ path: '/ü b' }),
          '/json': { kind: 'json', content: { a: 1 } },
          '/ram': { kind: 'tmp', device_type: 'ram' },
          '/scratch': { kind: 'tmp', device_type: 'ram', capacity: 2 ** 20 },
          stdin: collection({ path: `/long/${'n'.repeat(200)}` }),
          stdout: { kind: 'file', path: '/ram/printed' },
        },
        secret_mounts: { '/secret': { kind: 'text', content: 'hidden' } },
      }),
    );
    expect(code).toBe(0);
    expect((await stack.admin.files(output)).printed).toMatch(/^\/one 755 946684800 [^]*\n3000000\n$/m);
  });

  it('has its output stored, with links, and mounts that it has moved', async () => {
    const script = `cd /out; mkdir -p empty a/b; seq 500000 > a/b/large; ln a/b/large hard; ln -s a/b folder
      ln -s /in/deep input; ln -s ../out/hard round; mkfifo fifo; echo > "$(printf 'new\\nline')"
      echo > ${'é'.repeat(100)}; mv parts renamed`;
    const { code, output } = await onBoth(
      job(script, { mounts: { '/in': collection(), '/out/parts/one': collection({ path: '/deep' }) } }),
    );
    expect(code).toBe(0);
    expect(await stack.admin.files(output)).toMatchObject({
      'input/er/a': 'first',
      'parts/one/er/a': 'first',
    });
  });

  it.each([
    ['a link out of the output path', 'mkdir /out/part; echo a > /out/a; ln -s ../a /out/part/a', /^$/],
    ['a link as the output path', 'echo a > /scratch/a; ln -s /scratch /out/part', /^$/],
    [
      'a link to scratch space',
      'mkdir /out/part; : > /scratch/a; ln -s /scratch/a /out/part',
      /is discarded/,
    ],
    ['a link out of its mounts', 'ln -s /etc /out/part', /not in a mount/],
    ['a name that is not UTF-8', `mkdir /out/part; : > "/out/part/$(printf '\\377')"`, /is not UTF-8/],
  ])('can leave %s', async (_, script, problem) => {
    const { error = '' } = await onBoth(
      job(script, { output_path: '/out/part', mounts: { '/scratch': { kind: 'tmp' } } }),
    );
    expect(error).toMatch(problem);
  });

  it('has all that it prints kept, past the size at which a node rotates a log', async () => {
    const script = `head -c 12000000 /dev/zero | tr '\\0' x; printf 'a\\r\\n\\0b'; seq 20000 >&2; (sleep 300 &); kill -9 $$`;
    const { code, stdout } = await onBoth(job(script));
    expect([code, stdout.length]).toEqual([137, 12_000_005]);
  });

  it.each([
    [
      'a folder as its command',
      {},
      { command: ['/out'] },
      'The command cannot be run: "/out": permission denied.',
    ],
    ['a file as its cwd', {}, { cwd: '/bin/sh' }, 'not a directory'],
    ['a USER that its image lacks', { User: 'absent' }, {}, 'cannot create its container'],
    ['a VOLUME that a link puts in a mount', { Volumes: { '/link/a': {} } }, {}, 'VOLUME /link/a would hide'],
  ])('is cancelled for good if it has %s', async (_, config, overrides, error) => {
    const { pullable } = await registry.push(`faulty:${randomUUID()}`, {
      config,
      files: { link: { linkTo: '/out' } },
    });
    const { request, container } = await stack.admin.run(
      job('true', { ...on('pods'), container_image: pullable, retry_on: 'infrastructure', ...overrides }),
    );

    expect(container.runtime_status.error).toContain(error);
    expect(request.container_count).toBe(1);
  });
});
