import { createHash } from 'node:crypto';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { describe, expect, it } from 'vitest';
import { gated, job } from '../support/client';
import { deriveImage, docker, release, sandboxesOf } from '../support/docker';
import { useStack } from '../support/stack';

const stack = useStack({ REPRISE_MAX_LOG_BYTES: '1M' });
const md5 = (data) => createHash('md5').update(data).digest('hex');

describe('a container', () => {
  it('saves its output under the hash that Arvados would give it', async () => {
    const { request, container } = await stack.admin.run(job('echo hello > /out/greeting.txt'));
    const manifest = `. ${md5('hello\n')}+6 0:6:greeting.txt\n`;

    expect(container).toMatchObject({
      state: 'Complete',
      exit_code: 0,
      output: `${md5(manifest)}+${manifest.length}`,
    });
    expect(await stack.admin.get(`collections/${request.output_uuid}`)).toMatchObject({
      portable_data_hash: container.output,
      name: `Container output for request ${request.uuid}`,
      properties: { type: 'output', container_request: request.uuid },
    });
  });

  it('saves its streams apart, with a time on every line', async () => {
    const { request } = await stack.admin.run(job('echo one; echo two >&2; printf three'));
    const log = await stack.admin.files(request.log_uuid);
    const time = String.raw`\d{4}-\d\d-\d\dT[\d:]{8}\.\d{9}Z`;

    expect(log['stdout.txt']).toMatch(new RegExp(`^${time} one\n${time} three$`));
    expect(log['stderr.txt']).toMatch(new RegExp(`^${time} two\n$`));
    expect(log['crunch-run.txt']).toMatch(new RegExp(`${time} Exited with code 0.\n$`));
  });

  it('that fails has a log and a readable output, but its request has no output', async () => {
    const { request, container } = await stack.admin.run(job('echo partial > /out/a; exit 3'));

    expect(request).toMatchObject({
      outcome: 'failed',
      output_uuid: null,
      log_uuid: expect.any(String),
      container_count: 1,
    });
    expect(container.exit_code).toBe(3);
    expect(await stack.admin.files(container.output)).toEqual({ a: 'partial\n' });
  });

  it("takes the image's CMD, ENV and WORKDIR, under the request's own", async () => {
    const image = `reprise-test-defaults:${process.pid}`;
    await deriveImage(image, [
      'CMD ["sh", "-c", "echo $A $B $PWD > /out/seen"]',
      'ENV A=image B=image',
      'WORKDIR /tmp',
    ]);
    const attributes = job('', {
      container_image: image,
      command: null,
      cwd: 'below',
      environment: { B: 'request' },
    });

    expect(await stack.admin.outputOf(attributes)).toEqual({ seen: 'image request /tmp/below\n' });
    await docker.getImage(image).remove({ force: true });
  });

  it('whose command cannot start is cancelled, with the cause, and tried again', async () => {
    const { request, container } = await stack.admin.run(
      job('', { command: ['no-such-program'], container_count_max: 2 }),
    );

    expect(request).toMatchObject({ outcome: 'cancelled', container_count: 2 });
    expect(container).toMatchObject({ state: 'Cancelled', exit_code: null });
    expect(container.runtime_status.error).toContain('"no-such-program": executable file not found');
  });

  it('shows its log while it runs, in ranges too', async () => {
    const request = await stack.admin.submit(
      job('echo early; until [ -e /tmp/go ]; do sleep 0.05; done; echo late'),
    );
    const container = await stack.admin.until(request, 'Running');
    const file = `container_requests/${request.uuid}/log/${container.uuid}/stdout.txt`;
    await expect.poll(() => stack.admin.get(file)).toMatch(/Z early\n$/);
    expect(await stack.admin.call('GET', file, { headers: { range: 'bytes=31-33' } })).toMatchObject({
      status: 206,
      body: 'ear',
    });

    await release(container);
    await stack.admin.finished(request);
    expect(await stack.admin.get(file)).toMatch(/Z early\n.*Z late\n$/);
  });

  it('has its log cut at the limit, with a line that says so', async () => {
    const { container } = await stack.admin.run(job('yes 0123456789 | head -n 100000'));

    expect(container.exit_code).toBe(0);
    expect(await stack.admin.log(container)).toMatch(
      /0123456789\n\[The rest is left out: .*REPRISE_MAX_LOG_BYTES.*\]\n$/,
    );
  });

  it('leaves nothing behind', async () => {
    await stack.admin.run(job('mkdir -p /out/a/b; touch /out/a/b/c; chmod 0 /out/a'));

    await expect.poll(() => sandboxesOf(`reprise.executor=${stack.executor}`)).toEqual([]);
    await expect.poll(() => fs.readdirSync(path.join(stack.dataDir, 'executor/jobs'))).toEqual([]);
  });
});

describe('limits', () => {
  it('kill a container that takes more memory than it asked for', async () => {
    const { container } = await stack.admin.run(job('exec dd if=/dev/zero of=/dev/null bs=200M count=1'));

    expect(container).toMatchObject({ state: 'Complete', exit_code: 137 });
  });

  it('reach the kernel', async () => {
    const script =
      'cd /sys/fs/cgroup; cat cpu.max memory.max || cat cpu/cpu.cfs_quota_us memory/memory.limit_in_bytes';
    const { container } = await stack.admin.run(
      job(script, { runtime_constraints: { vcpus: 1, ram: 48 * 2 ** 20 } }),
    );

    expect(await stack.admin.log(container)).toMatch(new RegExp(`^100000( 100000)?\n${48 * 2 ** 20}\n$`));
  });

  it('cancel a container that runs past max_run_time', async () => {
    const { container } = await stack.admin.run(
      gated('', { scheduling_parameters: { max_run_time: 1 }, container_count_max: 1 }),
    );

    expect(container).toMatchObject({ state: 'Cancelled', cancel_cause: 'timed-out' });
  });

  it('leave a container no network: it cannot reach a listener on its host', async () => {
    let connections = 0;
    const listener = net.createServer((socket) => (connections++, socket.destroy()));
    await new Promise((resolve) => listener.listen(0, '127.0.0.1', resolve));
    const script = `nc -w 1 127.0.0.1 ${listener.address().port}; echo $? > /out/nc; ls /sys/class/net > /out/devices; ip route > /out/routes; hostname -i > /out/self`;
    const files = await stack.admin.outputOf(job(script));
    listener.close();

    expect(files).toMatchObject({ nc: '1\n', routes: '', self: '127.0.0.1\n' });
    expect(files.devices).not.toMatch(/eth/);
    expect(connections).toBe(0);
  });
});

describe('output', () => {
  it('keeps odd names, empty files and empty folders', async () => {
    const { container } = await stack.admin.run(
      job(String.raw`cd /out; mkdir empty 'a b'; touch 'a b/é:\x' '$k.json'`),
    );
    const { manifest_text: manifest } = await stack.admin.get(`collections/${container.output}`);

    expect(manifest.replace(/\+A\S+/g, '').replaceAll('d41d8cd98f00b204e9800998ecf8427e+0', 'E')).toBe(
      '. E 0:0:$k.json\n./a\\040b E 0:0:é\\072\\134x\n./empty E 0:0:\\056\n',
    );
  });

  it('can be one file', async () => {
    expect(
      await stack.admin.outputOf(job('echo a > /out/a; echo b > /out/b', { output_path: '/out/b' })),
    ).toEqual({ b: 'b\n' });
  });

  it('is cut down by output_glob', async () => {
    const script =
      'cd /out; mkdir -p d/e k; touch a.txt a.log d/b.txt d/e/c.txt k/any "x(1)"; ln -s /nowhere dangling';
    const files = await stack.admin.outputOf(
      job(script, { output_glob: ['*.txt', 'd/**/c.*', 'k', 'x(1)'] }),
    );

    expect(Object.keys(files).sort()).toEqual(['a.txt', 'd/e/c.txt', 'k/any', 'x(1)']);
  });

  it("follows links in the container's view", async () => {
    const input = await stack.admin.store({ 'd/f': 'input' });
    const mounts = { '/in': { kind: 'collection', uuid: input.uuid } };
    const script = `mkdir /out/kept; cd /out/kept; echo own > a; echo work > ../w
      ln -s a b; ln -s /in/d dir; ln -s ../w w; mkfifo pipe`;

    expect(await stack.admin.outputOf(job(script, { mounts, output_path: '/out/kept' }))).toEqual({
      a: 'own\n',
      b: 'own\n',
      'dir/f': 'input',
      w: 'work\n',
    });
  });

  it.each([
    ["the host's file", () => `ln -s ${path.join(stack.dataDir, 'client.env')} /out/x`, 'not in a mount'],
    ['a path above the mounts', () => `ln -s ../../../../../../../..${os.tmpdir()} /out/x`, 'not in a mount'],
    ['another tmp mount', () => 'touch /work/x; ln -s /work/x /out/x', 'discarded at the end'],
    ['itself', () => 'ln -s x /out/x', 'is part of a loop'],
    ['its own folder', () => 'ln -s . /out/x', 'leads back to /out'],
  ])('refuses a link to %s', async (_, script, cause) => {
    const mounts = { '/work': { kind: 'tmp' } };
    const { container } = await stack.admin.run(job(script(), { mounts, container_count_max: 1 }));

    expect(container).toMatchObject({
      state: 'Cancelled',
      output: null,
      runtime_status: { error: expect.stringContaining(cause) },
    });
  });
});
