import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, it } from 'vitest';
import { Placeholders } from '@reprise/domain';
import { component, MiB, specOf, useApplications, website } from '../support/applications';
import { job } from '../support/client';
import { docker } from '../support/docker';
import { folderWith, servers } from '../support/processes';

const shared = folderWith({ 'notes/hello.txt': 'from the host' });
const fixture = useApplications({
  REPRISE_APP_HOST_PATHS: `${shared}:ro`,
  REPRISE_APP_DEFAULT_IMAGE: servers.image,
});
const once = { when: 'never', delaySeconds: 0, maxDelaySeconds: 0, limit: null, windowSeconds: null };
const cpus = (vcpus) => ({ resources: { vcpus, ram: 32 * MiB, gpus: 0 } });

describe('an application', () => {
  it('starts a component once its dependency answers, by name and by address, and leaves nothing behind', async () => {
    const fetchBoth = `wget -qO- http://back-0.shop.ada/; wget -qO- http://${Placeholders.ipOf('back', 0)}/`;
    const app = await fixture.launch([
      website('front', fetchBoth, { dependencies: ['back'] }),
      website('back', 'sleep 1; hostname', {
        hostname: `${Placeholders.instance}.shop.${Placeholders.user}`,
      }),
    ]);
    const { instances } = await app.until('ready');

    expect(await app.page('front-0')).toBe('back-0.shop.ada\n'.repeat(2));
    expect(instances.map(({ restarts }) => restarts)).toEqual([0, 0]);
    expect(instances[0].endpoints[0].url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/$/);
    expect(await app.networks()).toMatchObject([{ Internal: true }]);
    await app.destroy();
  });

  it('replaces a killed instance, flexes both ways, and stops and starts', async () => {
    const app = await fixture.launch([website('web', `echo ${Placeholders.index}`)]);
    await app.until('ready');
    await app.kill('web-0');
    await expect.poll(() => app.instance('web-0')).toMatchObject({ state: 'ready', restarts: 1 });

    await app.ask('flex', { changes: [{ component: 'web', count: 3 }] });
    await app.until('ready');
    expect(await app.page('web-2')).toBe('2\n');
    await app.ask('flex', { changes: [{ component: 'web', count: -1, relative: true }] });
    await app.until('ready');
    expect(await app.states()).toEqual({ 'web-0': 'ready', 'web-1': 'ready' });

    await app.ask('stop');
    await app.until('stopped');
    await expect.poll(app.sandboxes).toEqual([]);
    await app.ask('start');
    await app.until('ready');
    expect(await app.sandboxes()).toHaveLength(2);
    await app.destroy();
  });

  it('gets its files, archives, secrets, volumes, workspace and limits', async () => {
    const source = folderWith({ 'bin/greet': '#!/bin/sh\necho from the archive' });
    fs.chmodSync(path.join(source, 'bin/greet'), 0o755);
    const tarball = execFileSync('tar', ['-czf', '-', '-C', source, '.']);
    const { uuid: collection } = await fixture.user.store({
      'tool.tgz': tarball,
      'plain.txt': 'as stored\n',
    });
    const keytab = Buffer.from([5, 2, 0, 255, 254, 77, 78, 79, 80]).toString('base64');
    const script =
      'lib/bin/greet; cat conf/a conf/b; base64 /key; cat /mnt/notes/hello.txt; echo; cat /ws/kept';

    const writer = await fixture.launch([
      component('writer', 'echo in the workspace > /ws/kept', { workspace: '/ws', restart: once }),
    ]);
    await writer.until('succeeded');
    const app = await fixture.launch(
      [
        website('web', script, {
          image: null,
          cwd: '/work',
          workspace: '/ws',
          limits: { vcpus: null, ram: 64 * MiB, sharedMemory: 8 * MiB },
          volumes: [{ source: `${shared}/notes`, target: '/mnt/notes', readOnly: true }],
          files: {
            '/work': { kind: 'folder' },
            '/work/lib': { kind: 'archive', collection, path: 'tool.tgz' },
            '/work/conf/a': { kind: 'text', content: `I am ${Placeholders.instance}\n` },
            '/work/conf/b': { kind: 'collection', collection, path: 'plain.txt' },
            '/key': { kind: 'secret', name: 'keytab' },
          },
        }),
      ],
      {},
      { secrets: { keytab } },
    );
    await app.until('ready');

    expect(await app.page('web-0')).toBe(
      `from the archive\nI am web-0\nas stored\n${keytab}\nfrom the host\nin the workspace\n`,
    );
    const { HostConfig } = await docker.getContainer((await app.sandboxes())[0].Id).inspect();
    expect(HostConfig).toMatchObject({ NanoCpus: 0, Memory: 64 * MiB, ShmSize: 8 * MiB, Privileged: false });
    await app.destroy();
    expect(JSON.stringify(await fixture.stack.events())).not.toContain(keytab);
    await expect
      .poll(() => fixture.stack.database((db) => db.collection('secrets').countDocuments()))
      .toBe(0);
  });

  it('replaces the entry point, and cannot reach into another application', async () => {
    const neighbour = await fixture.launch([website('web', 'echo private')]);
    const [{ ip }] = (await neighbour.until('ready')).instances;
    const command = [`nc -w 30 own 80 || exit 1; nc -w 1 ${ip} 80 || exit 9`];
    const caller = await fixture.launch([
      website('own', 'echo mine'),
      component('caller', '', {
        entrypoint: ['sh', '-c'],
        command,
        dependencies: ['own'],
        restart: once,
        monitor: 'any',
      }),
    ]);

    expect((await caller.until('failed')).diagnostics).toBe('caller-0: It exited with code 9.');
    await neighbour.destroy();
  });

  it('fails at its failure limit, and at once for an image that cannot be had', async () => {
    const crashing = await fixture.launch([
      component('bad', 'exit 3', { restart: { ...once, when: 'always', limit: 1 } }),
    ]);
    const imageless = await fixture.launch([component('lost', 'true', { image: '127.0.0.1:1/missing' })]);

    expect((await crashing.until('failed')).diagnostics).toBe(
      'bad has failed 2 times, and its limit is 1. bad-0: It exited with code 3.',
    );
    expect((await imageless.until('failed')).diagnostics).toMatch(
      /^lost-0: Its request was refused: .*127.0.0.1:1\/missing/,
    );
  });

  it('is upgraded one instance at a time, halts at a version that never gets ready, and goes back', async () => {
    const app = await fixture.launch([website('web', 'echo one', { essential: 2 })]);
    const upgrade = (script, plan) =>
      app.ask('upgrade', { spec: { ...app.spec, components: [website('web', script)] }, plan });
    const pages = async () => [await app.page('web-0'), await app.page('web-1')];
    await app.until('ready');
    await upgrade('echo two');
    await app.until('ready');
    expect(await pages()).toEqual(['two\n', 'two\n']);

    await upgrade('sleep 1000', { readySeconds: 1 });
    await expect
      .poll(async () => (await app.record()).diagnostics)
      .toBe('The upgrade has halted. web-0 was not ready within 1 seconds.');
    expect(await app.page('web-1')).toBe('two\n');
    await app.ask('steerUpgrade', { action: 'cancel' });
    await app.until('ready');
    expect(await pages()).toEqual(['two\n', 'two\n']);
    await app.destroy();
  });
});

describe('on a host with four CPUs', () => {
  it('an application that does not fit whole starts nothing, and blocks nothing', async () => {
    const three = () => fixture.launch([component('part', 'sleep 1000', { essential: 3, ...cpus(1) })]);
    const first = await three();
    await first.until('ready');
    const second = await three();
    await expect.poll(async () => (await second.record()).instances).toHaveLength(3);

    expect((await fixture.user.run(job('true'))).container.exit_code).toBe(0);
    expect(await second.sandboxes()).toEqual([]);
    const { stdout } = await fixture.user.cliOk(['why', second.uuid]);
    expect(stdout).toMatch(/^part-0 waits for an executor, as the request /m);
    expect(stdout).toMatch(/^part-2 \(\S+\):\n {2}\S/m);
    await first.destroy();
    await second.until('ready');
    await second.destroy();
  });

  it('elastic instances fill the spare room, give way to a job, and come back', async () => {
    const app = await fixture.launch([component('worker', 'sleep 1000', { elastic: 5, ...cpus(1) })]);
    const ready = async () => Object.values(await app.states()).filter((state) => state === 'ready').length;
    await expect.poll(ready).toBe(4);

    const { container } = await fixture.user.run(
      job('true', { runtime_constraints: { vcpus: 2, ram: 32 * MiB } }),
    );
    expect(container.exit_code).toBe(0);
    const gaveWay = async () => (await app.events()).filter(({ data }) => data.outcome === 'interrupted');
    await expect.poll(gaveWay).toHaveLength(2);
    await expect.poll(ready).toBe(4);
    expect(await app.instance('worker-0')).toMatchObject({ state: 'ready', restarts: 0 });
    await app.destroy();
  });
});

describe('intake', () => {
  const demanding = () =>
    specOf([
      component('db', 'true', {
        image: '127.0.0.1:1/missing',
        privileged: true,
        resources: { vcpus: 1, ram: MiB, gpus: 2 },
        volumes: [{ source: shared, target: '/data', readOnly: false }],
      }),
    ]);

  it('reports what the site lacks, and refuses to launch what it does not allow', async () => {
    const { warnings } = await fixture.ask('check', { spec: demanding() });

    expect(warnings.map(({ field, message }) => `${field}: ${message}`)).toEqual([
      'components.db.privileged: a privileged container needs ada to be in REPRISE_APP_PRIVILEGED_USERS',
      `components.db.volumes: REPRISE_APP_HOST_PATHS allows the host path ${shared} only read-only`,
      'components.db.image: no executor has the image "127.0.0.1:1/missing", so it would have to be pulled',
      'resources: it needs 2 for gpus, and no executor has more than 0',
    ]);
    await expect(fixture.ask('launch', { spec: demanding() })).rejects.toThrow(/^components.db.privileged: /);
  });

  it('numbers launches without gaps, gives a name to only one, and makes nothing of a repeat', async () => {
    const save = (name, message) =>
      fixture.launch([component('a', 'true')], { name }, { stopped: true, ...message });
    const results = await Promise.allSettled(['x', 'y', 'z', 'x', 'x'].map((name) => save(name)));
    const numbers = results
      .flatMap(({ value }) => (value ? Number(value.uuid.slice(-15)) : []))
      .sort((a, b) => a - b);

    expect(numbers.map((number) => number - numbers[0])).toEqual([0, 1, 2]);
    expect(results.flatMap(({ reason }) => reason?.message ?? [])).toEqual(
      Array(2).fill('name: you already have an application called "x"'),
    );
    expect((await save('w', { id: 'again' })).uuid).toBe((await save('w', { id: 'again' })).uuid);
  });

  it('leaves it to the executor to refuse a volume that is a link out of the allowed folder', async () => {
    fs.symlinkSync(folderWith({ 'private.txt': 'not shared' }), path.join(shared, 'way-out'));
    const volumes = [{ source: `${shared}/way-out`, target: '/data', readOnly: true }];
    const app = await fixture.launch([component('reader', 'cat /data/*', { volumes, restart: once })]);

    expect((await app.until('failed')).diagnostics).toMatch(
      /way-out is a link to a place that is not allowed/,
    );
  });
});
