import { execFileSync } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import net from 'node:net';
import path from 'node:path';
import { pipeline } from 'node:stream';
import { describe, expect, it, onTestFinished } from 'vitest';
import { component, useApplications, website } from '../support/applications';
import { launch, scratch } from '../support/processes';
import { newImage } from './support/archives';
import { containerd, engines, podman, useExecutors } from './support/engines';

const hostPath = scratch('volume');
const fixture = useApplications({ REPRISE_APP_HOST_PATHS: hostPath });
const { stack } = fixture;
useExecutors(stack, {
  REPRISE_MAX_PROCESSES: '64',
  REPRISE_APP_HOST_PATHS: hostPath,
  REPRISE_APP_STOP_SECONDS: '0',
});

const MiB = 2 ** 20;
const WAIT = 'until [ -e /tmp/go ]; do sleep 0.05; done';
const md5 = (bytes) => createHash('md5').update(bytes).digest('hex');
const notesOf = (container) => stack.admin.log(container, 'crunch-run.txt');

/** Runs a job that should succeed, and gives what it printed. */
async function printed(attributes) {
  const { container } = await stack.admin.run(attributes);
  expect(container, await stack.admin.log(container, 'stderr.txt').catch(String)).toMatchObject({
    state: 'Complete',
    exit_code: 0,
    runtime_status: {},
  });
  return stack.admin.log(container);
}

/** Submits a job, and waits until it has printed a line. */
async function started(attributes) {
  const request = await stack.admin.submit(attributes);
  const container = await stack.admin.until(request, 'Running');
  await expect.poll(() => stack.admin.log(container)).toContain('\n');
  return { request, container, line: (await stack.admin.log(container)).trim() };
}

it('a job finds the same surroundings on every engine', async () => {
  const script = `env | grep -v NONCE | sort; id; pwd; hostname; umask; cat /etc/hosts; grep CapBnd /proc/self/status
    test $$ != 1 && echo under an init process
    df -k /dev/shm /ram | awk '{ print $2 }'; ls /ram; grep -c ' /ram .*noexec' /proc/mounts
    cd /sys/fs/cgroup; cat cpu/cpu.cfs_quota_us cpu.max memory/memory.limit_in_bytes memory.max 2>/dev/null
    cat /odd*; ls /odd*`;
  const image = await newImage({
    files: { 'ram/hidden': '' },
    config: { User: '1234', Env: ['OWN=1'], Labels: { 'io.containers.capabilities': 'KILL' } },
  });
  const { portable_data_hash } = await stack.admin.store({ 'image.tar': await image.archive() });
  const attributes = {
    container_image: portable_data_hash,
    cwd: '/new/folder',
    secret_environment: { 'A*': ' two=words\nand a line' },
    mounts: {
      '/ram': { kind: 'tmp', device_type: 'ram', capacity: MiB },
      '/odd,"name":ro,source=missing': { kind: 'text', content: 'text\n' },
    },
  };
  const [first, ...others] = await Promise.all(engines.map(({ job }) => printed(job(script, attributes))));

  expect(first).toContain('HOME=/\nHOSTNAME=reprise\n');
  expect(first).toMatch(
    /under an init process\n.*\n65536\n1024\n1\n100000.*\n67108864\ntext\n\/odd,"name":ro,source=missing\n$/,
  );
  expect(others).toEqual([first, first]);
});

describe.each(engines)('on $name', (engine) => {
  const { job, docker } = engine;
  const networks = async () =>
    (await docker.listNetworks()).map(({ Name }) => Name).filter((name) => name.startsWith('reprise-'));
  const fetchWithin = (url) =>
    execFileSync(
      ...engine.within(process.execPath, '-e', `fetch('${url}').then((r) => r.text()).then(console.log)`),
      {
        encoding: 'utf8',
      },
    ).trim();

  it('passes any bytes through standard input and output, and loses no output if input is left unread', async () => {
    // Ctrl-P and Ctrl-Q are the keys that detach a terminal.
    const bytes = Buffer.concat([Buffer.from([16, 17]), randomBytes(8 * MiB), Buffer.from([16, 17, 16])]);
    const { portable_data_hash } = await stack.admin.store({ bytes });
    const stdin = { kind: 'collection', portable_data_hash, path: '/bytes' };
    const stdout = { kind: 'file', path: '/out/bytes' };
    const [copied, digest, unread] = await Promise.all([
      stack.admin.run(job('cat', { mounts: { stdin, stdout } })),
      printed(job('md5sum', { mounts: { stdin } })),
      printed(job('exec <&-; sleep 0.2; seq 30000', { mounts: { stdin } })),
    ]);

    expect(copied.container.output).toBe(portable_data_hash);
    expect(digest).toBe(`${md5(bytes)}  -\n`);
    expect(unread.split('\n')).toHaveLength(30_001);
  });

  it('tells a command that cannot be run from one that fails, with and without the init process', async () => {
    const run = async (overrides) => (await stack.admin.run(job('', overrides))).container;
    const inTheWay = { '/sbin': { kind: 'tmp' }, '/run': { kind: 'tmp' } };
    const [missing, withoutInit, failing] = await Promise.all([
      run({ command: ['absent'] }),
      run({ command: ['absent'], mounts: inTheWay }),
      run({ command: ['sh', '-c', 'absent'] }),
    ]);

    expect(missing.runtime_status.error).toMatch(
      /^The command cannot be run: "absent": executable file not found/,
    );
    expect(withoutInit.runtime_status.error).toContain('executable file not found');
    const cancellation = (await stack.events()).find(
      ({ stream, type }) => stream === withoutInit.uuid && type === 'ContainerCancelled',
    );
    expect(cancellation.data.jobFault).toBe(true);
    expect(failing).toMatchObject({ state: 'Complete', exit_code: 127 });
  });

  it("obeys an image's STOPSIGNAL, and refuses a VOLUME that a link would put over the output", async () => {
    const image = await newImage({
      files: { 'real/out/kept': '', link: { linkname: 'real/out' } },
      config: { StopSignal: 'SIGUSR1', Volumes: { '/real/out/data': {} } },
    });
    await engine.load(await image.archive());
    const container_image = image.tag;
    const [hidden, { request, container }] = await Promise.all([
      stack.admin.run(
        job('true', { container_image, output_path: '/link', mounts: { '/link': { kind: 'tmp' } } }),
      ),
      started(job(`trap 'echo bye; exit' USR1; echo ready; ${WAIT}`, { container_image })),
    ]);
    await stack.admin.update(request, { priority: 0 });
    await stack.admin.until(request, 'Cancelled');

    expect(hidden.container.runtime_status.error).toContain('VOLUME /real/out/data would hide');
    expect(await stack.admin.log(container)).toBe('ready\nbye\n');
  });

  it('lets a job with API: true reach the gateway, and nothing else', async () => {
    const script = `hostname; awk 'NR > 1' /proc/net/route
      wget -qO- --header "Authorization: Bearer $REPRISE_TOKEN" $REPRISE_URL/arvados/v1/containers/current`;
    const output = await printed(
      job(script, { runtime_constraints: { vcpus: 1, ram: 64 * MiB, API: true } }),
    );

    expect(output).toMatch(/^reprise\n\{.*"state":"Running"/);
    const relays = () => docker.listContainers({ all: true, filters: { label: ['reprise.reach'] } });
    await expect.poll(relays).toEqual([]);
  });

  it('lets jobs with internet reach past their host, and not each other', async () => {
    const [ADDRESS, PORT] = ['192.0.2.1', 8080];
    execFileSync(...engine.within('ip', 'address', 'replace', ADDRESS, 'dev', 'lo'));
    const serve = `http.createServer((_, reply) => reply.end('outside')).listen(${PORT}, '${ADDRESS}', () => console.log('up'))`;
    const outside = launch(...engine.within(process.execPath, '-e', serve));
    onTestFinished(() => outside.stop());
    await outside.printed(/up/);
    const online = (script) =>
      job(script, { runtime_constraints: { vcpus: 1, ram: 64 * MiB, internet: true } });

    const neighbour = await started(
      online(`echo secret > /tmp/index.html; httpd -p 80 -h /tmp; ip -o -4 address show eth0; ${WAIT}`),
    );
    const [, ip] = /inet ([\d.]+)/.exec(neighbour.line);
    const script = `wget -qO- http://${ADDRESS}:${PORT}/; timeout 1 wget -qO- http://${ip}/ || echo , and no neighbour`;
    expect(await printed(online(script))).toBe('outside, and no neighbour\n');
    expect(fetchWithin(`http://${ip}/`)).toBe('secret');

    await engine.release(neighbour.container);
    await stack.admin.finished(neighbour.request);
    await expect.poll(networks).toEqual([]);
  });

  it('does not reuse a run that was signalled, stopped or given other limits, or that ran out of processes', async () => {
    async function disturbed(script, disturb) {
      const { request, container } = await started(job(`${script}; echo ready; ${WAIT}`));
      await disturb(await engine.running(container), container);
      return (await stack.admin.finished(request)).container;
    }
    const [signalled, stopped, failed, updated, forked] = await Promise.all([
      disturbed("trap 'exit 0' USR1", (running) => running.kill({ signal: 'SIGUSR1' })),
      disturbed("trap 'exit 0' TERM", (running) => running.stop({ t: 30 })),
      disturbed('true', (running) => running.stop({ t: 30 })),
      disturbed('true', async (running, container) => {
        await running.update({ Memory: 128 * MiB, MemorySwap: 128 * MiB });
        await engine.release(container);
      }),
      stack.admin
        .run(job('(for i in $(seq 80); do sleep 2 & done); sleep 2.5'))
        .then(({ container }) => container),
    ]);

    expect(await notesOf(signalled)).toMatch(/was sent (a signal|signal 10) from outside/);
    expect(await notesOf(stopped)).toContain('was sent signal 15 from outside');
    expect(failed).toMatchObject({
      state: 'Cancelled',
      runtime_status: { error: expect.stringContaining('SIGTERM') },
    });
    expect(await notesOf(updated)).toContain('limits were changed');
    expect(await notesOf(forked)).toContain('limit of processes');
  });

  it('runs an application, whose instances find each other by name and are out of reach of others', async () => {
    const launchHere = (components) => fixture.launch(components, { partitions: [engine.name] });
    const pageOf = async (app, name) => fetchWithin((await app.instance(name)).endpoints[0].url);
    const app = await launchHere([
      website('back', 'echo from the back'),
      website('front', 'until wget -qO- http://back/; do sleep 0.2; done', {
        dependencies: ['back'],
      }),
    ]);
    await app.until('ready');
    expect(await pageOf(app, 'front-0')).toBe('from the back');

    const { ip } = await app.instance('back-0');
    const stranger = await launchHere([website('spy', `timeout 1 wget -qO- http://${ip}/ || echo no way`)]);
    await stranger.until('ready');
    expect(await pageOf(stranger, 'spy-0')).toBe('no way');

    for (const each of [app, stranger]) await each.ask('destroy');
    for (const each of [app, stranger]) await each.until('destroyed');
    await expect.poll(networks).toEqual([]);
  });

  it('takes over an instance, and a job that ended meanwhile, after its executor was killed', async () => {
    const app = await fixture.launch([website('site', 'echo still here')], { partitions: [engine.name] });
    const { request, container } = await started(
      job(`echo ready; ${WAIT}; printf 'no end of line' >&2; seq 20000`),
    );
    await app.until('ready');
    const before = await app.instance('site-0');

    await engine.executor.stop('SIGKILL');
    await engine.release(container);
    await expect.poll(() => engine.sandboxesOf(container, false)).toEqual([]);
    await engine.executor.start();

    expect((await stack.admin.finished(request)).request.outcome).toBe('succeeded');
    expect(await notesOf(container)).not.toMatch(/away|lost/);
    expect((await stack.admin.log(container)).split('\n')).toHaveLength(20_002);
    expect(await stack.admin.log(container, 'stderr.txt')).toMatch(/^no end of line\n?$/);
    await expect.poll(() => fetchWithin(before.endpoints[0].url), { interval: 500 }).toBe('still here');
    expect((await app.instance('site-0')).container_uuid).toBe(before.container_uuid);
    await app.ask('destroy');
    await expect.poll(networks).toEqual([]);
  });
});

// No host here enforces SELinux. So the engine's own account of itself is changed, and it is asked what it was told.
it.each([containerd, podman])(
  "with SELinux, $name relabels the executor's files, and no path of the operator's",
  async (engine) => {
    const socket = path.join(scratch(), 'engine.sock');
    let sent = '';
    const relay = net.createServer({ allowHalfOpen: true }, (near) => {
      const far = net.connect({ path: engine.url.slice('unix://'.length), allowHalfOpen: true });
      const withSelinux = (bytes) =>
        Buffer.from(bytes.toString('latin1').replace('"name=seccomp,pro', '"name=selinux","_'), 'latin1');
      pipeline(
        near.on('data', (bytes) => (sent += bytes)),
        far,
        () => undefined,
      );
      pipeline(far.map(withSelinux), near, () => undefined);
    });
    onTestFinished(() => void relay.close());
    await once(relay.listen(socket), 'listening');
    await engine.executor.stop();
    await engine.executor.start({ DOCKER_HOST: `unix://${socket}` });
    async function relabelled(container) {
      const { Mounts } = await (await engine.running(container)).inspect();
      // Podman drops the option from its record once it has acted on it.
      const optionsOf = ({ Destination, Mode }) =>
        engine === podman
          ? new RegExp(`"destination":"${Destination}","options":(.*?])`).exec(sent)[1]
          : Mode;
      return Object.fromEntries(Mounts.map((mount) => [mount.Destination, optionsOf(mount).includes('z')]));
    }

    const { portable_data_hash } = await stack.admin.store({ a: 'input\n' });
    const mounts = {
      '/in': { kind: 'collection', portable_data_hash },
      '/out': { kind: 'tmp', device_type: 'ram' },
    };
    const { request, container, line } = await started(
      engine.job(`cat /in/a; ${WAIT}; ! touch /in/b`, { mounts }),
    );
    expect(line).toBe('input');
    expect(await relabelled(container)).toEqual({ '/in': true, '/out': true, '/etc/hosts': true });
    await engine.release(container);
    expect((await stack.admin.finished(request)).container.exit_code).toBe(0);

    const volumes = [{ source: hostPath, target: '/host', readOnly: true }];
    const app = await fixture.launch([component('idle', 'sleep 300', { volumes, workspace: '/work' })], {
      partitions: [engine.name],
    });
    await app.until('ready');
    const { container_uuid: uuid } = await app.instance('idle-0');
    expect(await relabelled({ uuid })).toEqual({ '/host': false, '/work': true });
    await app.ask('destroy');
    await app.until('destroyed');
  },
);
