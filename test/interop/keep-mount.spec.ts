import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { execute, findProgram, installPackages } from '@reprise/local-servers';
import { cacheDir } from '@reprise/platform';
import { gated, job } from '../support/client';
import { release } from '../support/docker';
import { useStack } from '../support/stack';

const RELEASE = '3.2.1';
const venv = path.join(cacheDir(process.env), `arvados-fuse-${RELEASE}`);

/** Its FUSE binding is published as source only, so it is built here. */
async function installArvMount() {
  const done = path.join(venv, 'done');
  if (fs.existsSync(done) && (await findProgram('fusermount', process.env))) return;
  const context = { env: process.env, say: (message) => console.error(`tests: ${message}`) };
  const packages = ['fuse', 'libfuse-dev', 'gcc', 'pkg-config', 'python3-dev', 'python3-venv'];
  await installPackages(packages, 'arv-mount needs FUSE and a compiler', context);
  await execute('/usr/bin/python3', ['-m', 'venv', '--clear', venv]);
  await execute(path.join(venv, 'bin/pip'), ['install', '--quiet', `arvados-fuse==${RELEASE}`]);
  fs.writeFileSync(done, '');
}

await installArvMount();
const stack = useStack({ REPRISE_ARV_MOUNT: path.join(venv, 'bin/arv-mount') });

const withKeep = (mounts = {}) => ({
  mounts: { '/keep': { kind: 'keep' }, ...mounts },
  runtime_constraints: { vcpus: 1, ram: 64 * 2 ** 20, API: true },
});

const hostMounts = () =>
  fs
    .readFileSync('/proc/self/mounts', 'utf8')
    .split('\n')
    .filter((line) => line.includes(stack.dataDir));

let [user, own, others] = [];
beforeAll(async () => {
  user = await stack.user();
  own = await user.store({ 'dé jà/note.txt': 'mine\n' });
  others = await (await stack.user()).store({ 'note.txt': 'theirs\n' });
});

it("shows the user's collections by hash and by UUID, read-only, and nobody else's", async () => {
  const script = `
    cat /keep/${own.portable_data_hash}/*/note.txt /keep/${own.uuid}/*/note.txt > /out/read
    ln -s /keep/${own.uuid}/*/note.txt /out/linked
    cat > /out/stdin
    touch /keep/${own.uuid}/new 2> /out/write
    cat /keep/${others.uuid}/note.txt /keep/${others.portable_data_hash}/note.txt > /out/theirs
    true`;
  const stdin = { kind: 'file', path: `/keep/${own.portable_data_hash}/dé jà/note.txt` };

  expect(await user.outputOf(job(script, withKeep({ stdin })))).toEqual({
    read: 'mine\nmine\n',
    linked: 'mine\n',
    stdin: 'mine\n',
    write: expect.stringContaining('Read-only'),
    theirs: '',
  });
  await expect.poll(hostMounts).toEqual([]);
});

it('needs API access, and holds no other mount', async () => {
  const refusalOf = (overrides) => user.refusal('POST', 'container_requests', job('true', overrides));

  expect(await refusalOf({ mounts: withKeep().mounts })).toMatch(
    /^422 runtime_constraints\.API: .*keep mount/,
  );
  expect(await refusalOf(withKeep({ '/keep/tmp': { kind: 'tmp' } }))).toMatch(/^422 .*inside the keep mount/);
});

it('leaves no mount behind when its executor is killed, and the request is tried again', async () => {
  const request = await user.submit(gated(`cp /keep/${own.uuid}/*/note.txt /out`, withKeep()));
  const first = await user.until(request, 'Running');
  expect(hostMounts()).toHaveLength(1);

  await stack.restart('SIGKILL', () => expect.poll(hostMounts).toEqual([]));
  await expect.poll(async () => (await user.reload(request)).container_uuid).not.toBe(first.uuid);
  await release(await user.until(request, 'Running'));

  expect(await user.files((await user.finished(request)).request.output_uuid)).toEqual({
    'note.txt': 'mine\n',
  });
});
