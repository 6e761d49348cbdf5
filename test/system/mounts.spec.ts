import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { Client, gated, job } from '../support/client';
import { release } from '../support/docker';
import { scratch } from '../support/processes';
import { useStack } from '../support/stack';

const stack = useStack();
let people;
const from = (rest = {}) => ({ kind: 'collection', portable_data_hash: people.portable_data_hash, ...rest });

beforeAll(async () => {
  people = await stack.admin.store({ 'alice/hello.txt': 'hello, alice\n', 'bob/hello.txt': 'hello, bob\n' });
});

describe('a collection mount', () => {
  it('shows a whole collection, a folder or a file, read-only', async () => {
    const mounts = {
      '/all': { kind: 'collection', uuid: people.uuid },
      '/dir': from({ path: '/bob' }),
      '/f.txt': from({ path: 'alice/hello.txt' }),
    };
    const script = 'cat /all/alice/* /dir/hello.txt /f.txt > /out/read; touch /all/new 2> /out/error; true';

    expect(await stack.admin.outputOf(job(script, { mounts }))).toEqual({
      read: 'hello, alice\nhello, bob\nhello, alice\n',
      error: expect.stringContaining('Read-only file system'),
    });
  });

  it('that is writable is a copy, and can be the output', async () => {
    const changed = await stack.admin.outputOf(
      job('rm -r /out/bob; echo more >> /out/alice/hello.txt', {
        mounts: { '/out': from({ writable: true }) },
      }),
    );

    expect(changed).toEqual({ 'alice/hello.txt': 'hello, alice\nmore\n' });
    expect(await stack.admin.outputOf(job('cp /in/alice/* /out', { mounts: { '/in': from() } }))).toEqual({
      'hello.txt': 'hello, alice\n',
    });
  });

  it('can have other mounts inside it, which its next user does not see', async () => {
    const nested = { '/in': from(), '/in/new/note': { kind: 'text', content: 'nested' } };

    expect(await stack.admin.outputOf(job('cp /in/new/note /out', { mounts: nested }))).toEqual({
      note: 'nested',
    });
    expect(await stack.admin.outputOf(job('ls /in > /out/ls', { mounts: { '/in': from() } }))).toEqual({
      ls: 'alice\nbob\n',
    });
  });

  it.each([
    ['the whole collection', '/out/foo', {}, ['foo/alice/hello.txt', 'foo/bob/hello.txt']],
    ['a folder', '/out/foo/bar', { path: 'alice' }, ['foo/bar/hello.txt']],
    ['a file', '/out/foo/bar', { path: 'alice/hello.txt' }, ['foo/bar']],
    ['nothing, with exclude_from_output', '/out/foo', { exclude_from_output: true }, []],
  ])('under the output path pre-populates it with %s', async (_, target, rest, expected) => {
    const files = await stack.admin.outputOf(
      job(`test -e ${target} && ! rm -r ${target}`, { mounts: { [target]: from(rest) } }),
    );

    expect(Object.keys(files).sort()).toEqual(expected);
  });
});

describe('json and text mounts', () => {
  it('are files, whatever their keys', async () => {
    const content = JSON.parse(
      '{"b": [1, null], "$graph": "é", "a.b": {}, "constructor": 1, "__proto__": 2}',
    );
    const attributes = job('cp /in.json /note /out', {
      mounts: { '/in.json': { kind: 'json', content }, '/note': { kind: 'text', content: '$(x)\n' } },
    });

    expect(await stack.admin.outputOf(attributes)).toEqual({
      'in.json': '{"$graph":"é","__proto__":2,"a.b":{},"b":[1,null],"constructor":1}',
      note: '$(x)\n',
    });
  });

  it('can be larger than a NATS message', async () => {
    const content = randomBytes(1.5 * 2 ** 20).toString('hex');
    const { request } = await stack.admin.run(
      job('cp /big /out', { mounts: { '/big': { kind: 'text', content } } }),
    );

    expect(request.mounts['/big'].content === content).toBe(true);
    expect((await stack.admin.files(request.output_uuid)).big === content).toBe(true);
  });
});

describe('a tmp mount', () => {
  it.each(['disk', 'ram'])('on %s can hold the output', async (device) => {
    const mounts = { '/out': { kind: 'tmp', capacity: 1000, device_type: device } };

    expect(
      await stack.admin.outputOf(job('ls -A /out | wc -l > /tmp/n; cp /tmp/n /out', { mounts })),
    ).toEqual({ n: '0\n' });
  });

  it('in RAM is a tmpfs of its capacity', async () => {
    const mounts = { '/fast': { kind: 'tmp', capacity: 2 ** 20, device_type: 'ram' } };
    const files = await stack.admin.outputOf(
      job('dd if=/dev/zero of=/fast/f bs=1M count=2 2> /out/dd; stat -fc %T /fast > /out/type', { mounts }),
    );

    expect(files).toEqual({ dd: expect.stringContaining('No space left'), type: 'tmpfs\n' });
  });

  it.each([
    ['while it runs', '; sleep 100'],
    ['as it ends', ''],
  ])('cancels a container that is past its capacity %s', async (_, rest) => {
    const mounts = { '/work': { kind: 'tmp', capacity: 1000 } };
    const { container } = await stack.admin.run(
      job(`head -c 5000 /dev/urandom > /work/f${rest}`, { mounts, container_count_max: 1 }),
    );

    expect(container).toMatchObject({
      state: 'Cancelled',
      runtime_status: { error: 'The tmp mount at /work holds 5000 bytes, and its capacity is 1000.' },
    });
  });
});

describe('streams', () => {
  it('carry bytes unchanged from a collection to a file', async () => {
    const bytes = randomBytes(3 * 2 ** 20);
    const { uuid } = await stack.admin.store({ blob: bytes });
    const mounts = {
      stdin: { kind: 'collection', uuid, path: '/blob' },
      stdout: { kind: 'file', path: '/out/deep/copy' },
      stderr: { kind: 'file', path: '/out/errors' },
    };
    const { request, container } = await stack.admin.run(job('cat; echo done >&2', { mounts }));
    const folder = scratch();
    await stack.admin.cliOk(['get', request.uuid, folder]);

    expect(fs.readFileSync(path.join(folder, 'deep/copy')).equals(bytes)).toBe(true);
    expect(fs.readFileSync(path.join(folder, 'errors'), 'utf8')).toBe('done\n');
    expect(await stack.admin.log(container)).toBe('');
  });

  it.each([
    ['json', { kind: 'json', content: { a: 1 } }, '{"a":1}'],
    ['text', { kind: 'text', content: '' }, ''],
    ['file', { kind: 'file', path: '/note' }, 'from a mount'],
  ])('take standard input from a %s mount', async (_, stdin, expected) => {
    const mounts = { stdin, '/note': { kind: 'text', content: 'from a mount' } };

    expect(await stack.admin.outputOf(job('cat > /out/read', { mounts }))).toEqual({ read: expected });
  });

  it('lose no output when the process leaves its input unread', async () => {
    const { uuid } = await stack.admin.store({ blob: Buffer.alloc(20 * 2 ** 20) });
    const mounts = {
      stdin: { kind: 'collection', uuid, path: 'blob' },
      stdout: { kind: 'file', path: '/out/numbers' },
    };
    const { numbers } = await stack.admin.outputOf(job('seq 100000', { mounts }));

    expect(numbers.split('\n').length).toBe(100001);
  });
});

it('a file mount shows part of another mount at a second path', async () => {
  const mounts = { '/in': from(), '/alias': { kind: 'file', path: '/in/bob/hello.txt' } };

  expect(await stack.admin.outputOf(job('cp /alias /out', { mounts }))).toEqual({ alias: 'hello, bob\n' });
});

describe('a secret mount', () => {
  const secret = `s3cret${randomBytes(8).toString('hex')}`;
  const secretMounts = (content) => ({ secret_mounts: { '/out/key': { kind: 'text', content } } });
  const everything = () =>
    stack.database(async (db) => {
      const names = (await db.listCollections().toArray()).map(({ name }) => name);
      const holders = await Promise.all(
        names.map(async (name) =>
          JSON.stringify(await db.collection(name).find().toArray()).includes(secret) ? name : [],
        ),
      );
      return holders.flat();
    });

  it('reaches the container, and no record, event or output, and is erased at the end', async () => {
    const request = await stack.admin.submit(
      gated('wc -c < /out/key > /out/length; ln -s key /out/link', secretMounts(secret)),
    );
    const running = await stack.admin.until(request, 'Running');
    expect(await everything()).toEqual(['secrets']);
    expect(await stack.admin.refusal('GET', `containers/${running.uuid}/secret_mounts`)).toMatch(/^403/);
    expect(
      await new Client(stack.url, await stack.containerToken(running)).get(
        `containers/${running.uuid}/secret_mounts`,
      ),
    ).toEqual(secretMounts(secret));

    await release(running);
    const finished = await stack.admin.finished(request);
    expect(JSON.stringify(finished)).not.toContain(secret);
    expect(await stack.admin.files(finished.request.output_uuid)).toEqual({ length: `${secret.length}\n` });
    await expect.poll(everything).toEqual([]);
  });

  it('is part of the reuse key', async () => {
    const attributes = job('true');
    const containers = [];
    for (const content of ['a', 'b', 'a'])
      containers.push((await stack.admin.run({ ...attributes, ...secretMounts(content) })).container.uuid);

    expect(containers.map((uuid) => containers.indexOf(uuid))).toEqual([0, 1, 0]);
  });
});
