import { createHash, randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { inParallel } from '@reprise/platform';
import { job } from '../support/client';
import { deriveImage, docker } from '../support/docker';
import { folderWith, scratch, servers } from '../support/processes';
import { useStack } from '../support/stack';
import { clientsOf } from './support/clients';

const stack = useStack();
let user, run;

beforeAll(async () => {
  user = await stack.user();
  ({ run } = await clientsOf(stack, user));
});

describe('the Python SDK', () => {
  const sdk = async (...args) =>
    JSON.parse(await run('python', [path.join(import.meta.dirname, 'support/sdk.py'), ...args]));

  it('stores an input, submits, polls, and reads the output and the log', async () => {
    expect(await sdk('submit', servers.image)).toEqual({
      exit_code: 0,
      output: 'QUIET WORDS',
      log: expect.stringMatching(/^\S+Z done\n$/),
    });
  });

  it('pages through 2,500 records, and meets each once', async () => {
    const created = [];
    await inParallel(Array(2500).keys(), 50, async () => {
      created.push((await user.submit({ name: 'paged' })).uuid);
    });
    const { ascending, descending, chosen, available } = await sdk('page', 'paged');
    expect(ascending.toSorted()).toEqual(created.toSorted());
    expect(descending).toEqual(ascending.toReversed());
    expect(chosen).toEqual(ascending.slice(0, 500));
    expect(available).toBe(2500);
  });

  it('gets refusals with their causes', async () => {
    expect(await sdk('errors', 'local-4zz18-000000000000000')).toEqual([
      [404, expect.stringContaining('container')],
      [404, expect.stringContaining('local-4zz18-000000000000000')],
      [422, expect.stringContaining('priority')],
    ]);
  });
});

describe('arv-put, arv-ls and arv-get', () => {
  const digests = (folder, names) =>
    names.map((name) =>
      createHash('sha256')
        .update(fs.readFileSync(path.join(folder, name)))
        .digest('hex'),
    );

  it('carry a file of two blocks, and names with spaces and accents', async () => {
    const files = {
      'big.bin': randomBytes(70 * 2 ** 20),
      'dossier été/crème brûlée.txt': 'sucre',
      'a:b\\c': 'odd',
      empty: '',
    };
    const names = Object.keys(files);
    const source = folderWith(files);
    const uuid = await run('arv-put', ['--no-progress', `${source}/`]);
    expect((await run('arv-ls', [uuid])).split('\n').toSorted()).toEqual(
      names.map((name) => `./${name}`).toSorted(),
    );

    const [theirs, ours] = [scratch(), scratch()];
    await run('arv-get', ['--no-progress', `${uuid}/`, `${theirs}/`]);
    await user.cliOk(['get', uuid, ours]);
    expect(digests(theirs, names)).toEqual(digests(source, names));
    expect(digests(ours, names)).toEqual(digests(source, names));

    // The second upload finds its blocks in the client's cache, and checks them with HEAD.
    const { portable_data_hash: hash } = await user.get(`collections/${uuid}`);
    expect(await run('arv-put', ['--no-progress', '--portable-data-hash', `${source}/`])).toBe(hash);
  });

  it('read what reprise put stored, and write into a project', async () => {
    const { portable_data_hash: hash } = await user.store({ 'å b/c.txt': 'ours' });
    expect(await run('arv-get', [`${hash}/å b/c.txt`, '-'])).toBe('ours');

    const project = await user.post('groups', { name: 'study', group_class: 'project' });
    const file = path.join(folderWith({ 'x.txt': 'x' }), 'x.txt');
    const options = [
      '--project-uuid',
      project.uuid,
      '--name',
      'data',
      '--trash-after',
      '2',
      '--replication',
      '3',
    ];
    expect(await user.get(`collections/${await run('arv-put', [...options, file])}`)).toMatchObject({
      owner_uuid: project.uuid,
      name: 'data',
      trash_at: expect.any(String),
    });
  });
});

describe('arv-keepdocker', () => {
  it('stores an image, which runs by its name after the engine has lost it', async () => {
    const name = `reprise-test-${randomBytes(6).toString('hex')}`;
    const id = await deriveImage(`${name}:1`, [`ENV MARK=${name}`]);
    const uuid = await run('arv-keepdocker', [name, '1']).finally(() => docker.getImage(id).remove());
    expect(await run('arv-keepdocker', [])).toMatch(new RegExp(`${name} +1 +.*${uuid}`));

    const request = job('printf $MARK > /out/mark', { container_image: `${name}:1` });
    const { container } = await user.run(request);
    await docker.getImage(id).remove({ force: true });
    expect(container.container_image).toBe((await user.get(`collections/${uuid}`)).portable_data_hash);
    expect(await user.files(container.output)).toEqual({ mark: name });
  });
});
