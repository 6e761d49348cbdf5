import fs from 'node:fs';
import { beforeAll, expect, it } from 'vitest';
import { gated, job } from '../support/client';
import { release } from '../support/docker';
import { useStack } from '../support/stack';
import { installArvMount } from './support/install';

const stack = useStack({ REPRISE_ARV_MOUNT: await installArvMount() });

const withKeep = (mounts = {}) => ({ mounts: { '/keep': { kind: 'keep' }, ...mounts } });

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

it('holds no other mount', async () => {
  const nested = job('true', withKeep({ '/keep/tmp': { kind: 'tmp' } }));

  expect(await user.refusal('POST', 'container_requests', nested)).toMatch(/^422 .*inside the keep mount/);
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
