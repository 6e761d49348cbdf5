import { execFileSync } from 'node:child_process';
import { randomBytes, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { unpack } from '@reprise/client';
import { CLI, filesIn, folderWith, launch, scratch, servers } from '../support/processes';
import { useStack } from '../support/stack';

const stack = useStack({ REPRISE_MAX_LOG_BYTES: '64K' });

/** Runs a bash script in `cwd`. It has the commands `reprise`, and `run SCRIPT OPTION…`. */
function shell(script, cwd = scratch()) {
  const functions = `set -o pipefail
    reprise() { "$NODE" "$CLI" "$@"; }
    run() { reprise run --image "$IMAGE" --memory 64M -e NONCE "\${@:2}" -- sh -c "$1"; }`;
  const { url, token } = stack.admin;
  const env = { NODE: process.execPath, CLI, IMAGE: servers.image, NONCE: randomUUID() };
  return launch('bash', ['-c', `${functions}\n${script}`], {
    cwd,
    env: { ...env, REPRISE_URL: url, REPRISE_TOKEN: token },
  }).ended;
}

const requestIn = (stderr) => ({ uuid: /request (\S+)/.exec(stderr)[1] });
const modeOf = (...parts) => fs.statSync(path.join(...parts)).mode & 0o777;
const listing = (folder) => fs.readdirSync(folder, { recursive: true }).sort();
const treeOf = async (files) => stack.admin.api.tree((await stack.admin.store(files)).uuid);

describe('standard output', () => {
  it.each(['', '2>&1'])(
    'a reader that leaves cancels the request, and the command fails: %j',
    async (redirect) => {
      const name = randomUUID();
      const { code } = await shell(
        `run 'while echo 1; do sleep 0.1; done' --name ${name} ${redirect} | head -2`,
      );
      const { items } = await stack.admin.get('container_requests', { filters: [['name', '=', name]] });

      expect(code).toBe(141);
      expect((await stack.admin.finished(items[0])).request.outcome).toBe('cancelled');
    },
  );

  it('comes through byte for byte, also when it is reused, and a full disk is a failure', async () => {
    const bytes = Buffer.concat([randomBytes(20_000), Buffer.from('\n\n \r\n[The rest')]);
    const folder = folderWith({ bytes });
    const { stdout } = await shell(
      `run cat --stdin bytes >first; echo $?; cat bytes | run cat --stdin bytes >second; echo $?
       (ulimit -f 19; run cat --stdin bytes >third 2>errors); echo $?`,
      folder,
    );

    expect(stdout).toBe('0\n0\n125\n');
    for (const name of ['first', 'second']) expect(fs.readFileSync(path.join(folder, name))).toEqual(bytes);
    expect(filesIn(folder).errors).toMatch(/cannot write to standard output: EFBIG/);
  });

  it("fails when it is cut at the log's limit, and --stdout gives all of it", async () => {
    const folder = scratch();
    const whole = execFileSync('seq', ['5000'], { encoding: 'utf8' });
    const { stdout, stderr } = await shell(
      `run 'seq 5000' >first; echo $?; run 'seq 5000' >reused; echo $?; run 'seq 5000' --stdout n -o out; echo $?`,
      folder,
    );
    const logs = await stack.admin.cli(['logs', requestIn(stderr).uuid]);
    const files = filesIn(folder);

    expect(stdout).toBe('125\n125\n0\n');
    expect(stderr).toMatch(/standard output of \S+ is incomplete: .*REPRISE_MAX_LOG_BYTES.*--stdout NAME/);
    expect(files).toEqual({ first: whole.slice(0, files.first.length), reused: files.first, 'out/n': whole });
    expect(logs).toMatchObject({ code: 1, stdout: files.first });
  });
});

describe('run', () => {
  it('reads standard input however it is named, and mentions a pipe that it ignores', async () => {
    const { stdout, stderr } = await shell(
      `echo x | run cat --stdin -; echo x | run cat --stdin /dev/stdin
       run 'cat - /empty' --stdin <(echo y) -i <(true):/empty; echo x | run cat`,
    );

    expect(stdout).toBe('x\nx\ny\n');
    expect(stderr.match(/reprise: (ran|reused|standard input is not passed)/g).join()).toMatch(
      /^reprise: ran,reprise: reused,reprise: ran,reprise: standard input is not passed,reprise: ran$/,
    );
  });

  it('leaves its output folder out of its input, and names old files in it', async () => {
    const folder = folderWith({ 'project/a': 'a', 'project/results/sub/old': 'old' });
    const once = `run 'ls -A /in >/out/seen' -i project:/in -o project/results`;
    const { code, stderr } = await shell(`mkfifo project/fifo; ${once} && ${once}`, folder);

    expect(code).toBe(0);
    expect(stderr).toMatch(/skipped project\/fifo: it is a FIFO[^]*reprise: ran [^]*reprise: reused /);
    expect(stderr).toMatch(/project\/results also has old files, which are not from this run: sub\/old\n$/);
    expect(filesIn(path.join(folder, 'project/results'))).toEqual({ seen: 'a\n', 'sub/old': 'old' });
  });

  it('warns of a size with no unit, and leaves no output folder after a failure', async () => {
    const folder = scratch();
    const { code, stderr } = await shell('run true --memory 512 -o new/results -i nowhere:/in', folder);

    expect(code).toBe(125);
    expect(stderr).toMatch(/warning: --memory 512 means 512 bytes, .* write 512M/);
    expect(listing(folder)).toEqual([]);
  });

  it('says that a spoiled result is not reused, and keeps its exit code', async () => {
    expect(await shell(`run 'tail /dev/zero | wc -c >/out/n' --memory 32M`)).toMatchObject({
      code: 0,
      stderr: expect.stringMatching(/this result will not be reused: It ran out of memory/),
    });
  });

  it('does not try a job again that timed out', async () => {
    const { code, stdout } = await shell(`run 'sleep 99' --timeout 1 --json`);

    expect(code).toBe(125);
    expect(JSON.parse(stdout).request.attempted_container_uuids).toHaveLength(1);
  });

  it('restores modes and holes, as get does', async () => {
    const folder = scratch();
    const script =
      'cd /out; mkdir bin; echo x >bin/tool; chmod +x bin/tool; echo x >plain; truncate -s 16M disk';
    const { request } = JSON.parse((await shell(`run '${script}' -o run --json`, folder)).stdout);
    const gets = {
      request: request.uuid,
      container: request.container_uuid,
      collection: request.output_uuid,
    };
    for (const [name, id] of Object.entries(gets))
      await stack.admin.cliOk(['get', `${id}/bin`, path.join(folder, name)]);

    for (const name of ['run/bin', ...Object.keys(gets)])
      expect(modeOf(folder, name, 'tool') & 0o100).toBe(0o100);
    expect(modeOf(folder, 'run/plain') & 0o111).toBe(0);
    expect(fs.statSync(path.join(folder, 'run/disk'))).toMatchObject({ size: 2 ** 24, blocks: 0 });
  });

  it.each([
    [0, 125],
    [3, 3],
  ])(
    'names an entry that cannot be stored, and downloads the rest, after exit code %i',
    async (exit, code) => {
      const folder = scratch();
      const ran = await shell(
        `run 'echo x >/out/result; ln -s /bin/sh /out/python; exit ${exit}' -o run --json`,
        folder,
      );
      const { request } = JSON.parse(ran.stdout);
      const got = await shell(`reprise get ${request.uuid} get`, folder);

      expect(request.attempted_container_uuids).toHaveLength(1);
      expect(ran).toMatchObject({ code, stderr: expect.stringContaining('/out/python') });
      expect(got).toMatchObject({ code: 1, stderr: expect.stringContaining('/out/python') });
      expect(filesIn(folder)).toEqual({ 'run/result': 'x\n', 'get/result': 'x\n' });
    },
  );
});

describe('a download', () => {
  const download = (tree, folder, options) => unpack(tree, folder, stack.admin.api.blocks, options);

  it('changes nothing if something is in the way', async () => {
    const tree = await treeOf({ a: 'new', 'd/f': 'new', z: 'new' });
    const outside = folderWith({ f: 'outside' });
    const obstacles = ['mkdir z', 'touch d', 'mkfifo z', 'ln -s nowhere z', 'ln -s nowhere d'];
    for (const obstacle of [...obstacles, `ln -s ${outside} d`, `ln -s ${outside}/f z`]) {
      const folder = folderWith({ a: 'old' });
      execFileSync('sh', ['-c', obstacle], { cwd: folder });
      const before = fs.readdirSync(folder);

      await expect(download(tree, folder), obstacle).rejects.toThrow(/\/[dz] is in the way/);
      expect([fs.readdirSync(folder), fs.readFileSync(`${folder}/a`, 'utf8')]).toEqual([before, 'old']);
    }
    expect(filesIn(outside)).toEqual({ f: 'outside' });
  });

  it('puts the old files back if a rename fails', async () => {
    const folder = folderWith({ a: 'old' });
    const tree = await treeOf({ a: 'new', b: 'new', 'd/f': 'new', z: 'new' });
    const progress = () => fs.mkdirSync(`${folder}/z`, { recursive: true });

    await expect(download(tree, folder, { progress })).rejects.toThrow(/Cannot write .*\/z: /);
    expect([listing(folder), filesIn(folder)]).toEqual([['a', 'z'], { a: 'old' }]);
  });

  it("keeps a replaced file's permissions, and does not write through its hard links", async () => {
    const folder = folderWith({ private: 'old', tool: 'old' });
    execFileSync('sh', ['-c', 'chmod 600 private; chmod 640 tool; ln private backup'], { cwd: folder });
    await download(await treeOf({ private: 'new', tool: 'new' }), folder, { executables: new Set(['tool']) });

    expect(filesIn(folder)).toEqual({ private: 'new', tool: 'new', backup: 'old' });
    expect([modeOf(folder, 'private'), modeOf(folder, 'tool')]).toEqual([0o600, 0o750]);
  });

  it('carries odd names and scattered zeros, into a new folder and over itself, several at once', async () => {
    const names = [
      'line\nbreak',
      'back\\134slash',
      ' ',
      '\ufeffmark',
      '\x7f\u2028',
      'x'.repeat(255),
      '😀'.repeat(63),
    ];
    const files = Object.fromEntries(names.map((name) => [`${name}/${name}`, name]));
    files.zeros = `${'\0'.repeat(5000)}a${'\0'.repeat(200_000)}b${'\0'.repeat(9000)}`;
    const [tree, folder] = [await treeOf(files), path.join(scratch(), 'new/folder')];
    for (let round = 0; round < 2; round++) await Promise.all([1, 2, 3].map(() => download(tree, folder)));

    expect(filesIn(folder)).toEqual(files);
    expect(fs.readdirSync(path.dirname(folder))).toEqual(['folder']);
  });

  it('leaves the old files when there is no room for the new', async () => {
    const { uuid } = await stack.admin.store({ a: 'new', big: randomBytes(100_000) });
    const folder = folderWith({ a: 'old', big: 'old' });
    const { code, stderr } = await shell(`ulimit -f 50; reprise get ${uuid}`, folder);

    expect([code, stderr]).toEqual([1, expect.stringMatching(/Cannot write .*\/big: file too large/)]);
    expect([listing(folder), filesIn(folder)]).toEqual([['a', 'big'], { a: 'old', big: 'old' }]);
  });

  it('leaves the old files at Ctrl-C', async () => {
    const collection = await stack.admin.store({ a: 'new', 'd/f': 'new' });
    // Answers for the collection, and sends only the first byte of its block.
    const stalling = http.createServer(({ url }, response) => {
      if (url.startsWith('/arvados/')) return response.end(JSON.stringify(collection));
      response.write('n', () => stalling.emit('stalled'));
    });
    await once(stalling.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => stalling.close());
    const folder = folderWith({ a: 'old' });
    const env = { REPRISE_URL: `http://127.0.0.1:${stalling.address().port}` };
    const getting = stack.admin.launch(['get', collection.uuid, folder], { env });
    await once(stalling, 'stalled');

    expect((await getting.stop('SIGINT')).code).toBe(130);
    expect([listing(folder), filesIn(folder)]).toEqual([['a'], { a: 'old' }]);
  });
});
