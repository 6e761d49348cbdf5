import { createHash } from 'node:crypto';
import { beforeAll, describe, expect, it } from 'vitest';
import { passes, readListQuery } from '@reprise/arvados';
import { Client, job } from '../support/client';
import { useStack } from '../support/stack';

const stack = useStack();
const md5 = (data) => createHash('md5').update(data).digest('hex');
const NOWHERE = `${'0'.repeat(32)}+5`;

describe('a bad request is refused with the field and the cause', () => {
  const constraints = (rest) => ({ runtime_constraints: { vcpus: 1, ram: 2 ** 26, ...rest } });

  it.each([
    [{ comand: ['date'] }, 'comand: is not known'],
    [{ command: 'date' }, 'command: must be a list of strings'],
    [{ command: ['echo', 1] }, 'command[1]: must be a string, but is 1'],
    [{ priority: 1001 }, 'priority: must be a whole number from 0 to 1000, but is 1001'],
    [{ priority: null }, 'priority: is required to commit'],
    [{ environment: { 'A=B': '' } }, 'environment["A=B"]: the name of a variable cannot hold "="'],
    [{ environment: { A: 'a\0b' } }, 'environment.A: must not hold a NUL'],
    [{ runtime_constraints: { vcpus: 1 } }, 'runtime_constraints.ram: is required'],
    [constraints({ cuda: {} }), 'runtime_constraints.cuda: is not known'],
    [constraints({ clock: false }), 'runtime_constraints.clock: cannot be false'],
    [constraints({ ram: [2, 1] }), 'runtime_constraints.ram: a range must be two numbers, the lower first'],
    [{ output_path: '/elsewhere' }, 'output_path: /elsewhere must be, or be inside, the target of a mount'],
    [{ expires_at: '2030-02-30' }, 'expires_at: must be a time'],
    [{ filters: [['colour', '=', 1]] }, 'filters[0]: cannot filter by "colour"'],
    [{ mounts: { in: { kind: 'tmp' } } }, 'mounts.in: a target must be an absolute path'],
    [{ mounts: { '/a/../b': { kind: 'tmp' } } }, 'mounts["/a/../b"]: must not have ".." in it'],
    [{ mounts: { '/in': { kind: 'nfs' } } }, 'mounts["/in"].kind: must be one of'],
    [{ mounts: { '/in': { kind: 'text', stored: NOWHERE } } }, 'mounts["/in"].stored: is not known'],
    [
      { mounts: { '/in': { kind: 'collection', portable_data_hash: NOWHERE } } },
      `mounts["/in"].portable_data_hash: the collection ${NOWHERE} was not found`,
    ],
    [
      { mounts: { '/in': { kind: 'collection', path: '/x' } } },
      'mounts["/in"].path: "/x" is not in the collection',
    ],
    [
      { mounts: { stdout: { kind: 'file', path: '/etc/x' } } },
      'mounts.stdout.path: must be, or be inside, the target of a mount',
    ],
    [
      { state: 'Uncommitted', mounts: { '/out/w': { kind: 'collection', writable: true } } },
      'only where REPRISE_OUTPUT_MOUNTS=any',
    ],
    [
      { container_image: '../containers' },
      'container_image: "../containers" is not a Docker image reference',
    ],
    [
      { container_image: '127.0.0.1:1/missing:1' },
      'container_image: no executor has the image "127.0.0.1:1/missing:1", and it could not be pulled',
    ],
  ])('%j', async (change, message) => {
    const user = await stack.user();
    const refusal = await user.refusal('POST', 'container_requests', job('true', change));

    expect(refusal).toMatch(/^422 /);
    expect(refusal).toContain(message);
    expect((await user.get('container_requests')).items_available).toBe(0);
  });

  it.each([
    ['{\n  "name": "a",\n}', '400 body: line 3, column 1: is not valid JSON: property name expected'],
    ['[1]', '400 body: must be a JSON or YAML object'],
    [
      Buffer.from('{"name": "caf\xe9"}', 'latin1'),
      '400 body: line 1, column 14: is not UTF-8; save it as UTF-8',
    ],
    [
      `{"properties": ${'{"a":'.repeat(5000)}1${'}'.repeat(5001)}`,
      '422 body: is nested more than 100 levels deep',
    ],
    [
      JSON.stringify({ description: 'x'.repeat(2 ** 20) }),
      expect.stringMatching(/^413 description: makes the request larger than the limit/),
    ],
  ])('for a body that cannot be read (%#)', async (body, expected) => {
    expect(await stack.admin.refusal('POST', 'container_requests', body)).toEqual(expected);
  });
});

it.each([
  ['a byte-order mark', Buffer.from('\ufeff{"name": "café"}')],
  ['UTF-16', Buffer.from('\ufeff{\r\n"name": "café"\r\n}', 'utf16le')],
  ['YAML', 'container_request:\n  name: café\n'],
])('a body may have %s', async (_, body) => {
  expect((await stack.admin.post('container_requests', body)).name).toBe('café');
});

describe('permissions', () => {
  let owner, stranger, result;
  beforeAll(async () => {
    [owner, stranger] = [await stack.user(), await stack.user()];
    result = await owner.run(job('echo $NONCE > /out/private'));
  });

  it.each([
    [undefined, 'a token is required'],
    ['nonsense', 'the token is not known'],
  ])('refuse the token %s', async (token, cause) => {
    for (const path of ['container_requests', 'containers', 'collections', `/${NOWHERE}`]) {
      expect(await new Client(stack.url, token).refusal('GET', path)).toMatch(new RegExp(`^401 ${cause}`));
    }
  });

  it("answer 404 for another user's objects, and leave them out of lists", async () => {
    const { request, container } = result;
    const calls = [
      ['GET', `container_requests/${request.uuid}`],
      ['PUT', `container_requests/${request.uuid}`, { name: 'mine' }],
      ['DELETE', `container_requests/${request.uuid}`],
      ['POST', `container_requests/${request.uuid}/cancel`],
      ['GET', `container_requests/${request.uuid}/log/${container.uuid}/stdout.txt`],
      ['GET', `containers/${container.uuid}`],
      ['POST', `containers/${container.uuid}/lock`],
      ['GET', `collections/${request.output_uuid}`],
      ['DELETE', `collections/${request.output_uuid}`],
      ['GET', `collections/${container.output}`],
      ['GET', `users/${owner.uuid}`],
      ['GET', `/v1/history/${request.uuid}`],
      ['GET', `/v1/requests/${request.uuid}/watch`],
      ['GET', `/v1/containers/${container.uuid}/log/stdout.txt`],
    ];
    for (const call of calls) expect(await stranger.refusal(...call), call.join(' ')).toMatch(/^404 /);
    for (const resource of ['container_requests', 'containers', 'collections'])
      expect((await stranger.get(resource)).items).toEqual([]);
  });

  it('grant nothing for knowing a hash', async () => {
    const { output } = result.container;
    const { manifest_text: manifest } = await owner.get(`collections/${output}`);
    const locator = manifest.split(' ')[1];
    expect((await owner.call('GET', `/${locator}`)).status).toBe(200);

    for (const block of [locator, locator.replace(/\+A.*/, ''), output])
      expect(await stranger.refusal('GET', `/${block}`)).toMatch(/^400 locator: /);
    expect(await stranger.refusal('POST', 'collections', { manifest_text: manifest })).toMatch(
      /^403 manifest_text: /,
    );
    expect(await stranger.refusal('POST', 'collections', { portable_data_hash: output })).toMatch(
      /^422 portable_data_hash: /,
    );
    const mounts = { '/in': { kind: 'collection', portable_data_hash: output } };
    expect(await stranger.refusal('POST', 'container_requests', job('true', { mounts }))).toMatch(
      /^422 .*was not found/,
    );
  });

  it('let a user keep objects in projects, but not give them away', async () => {
    const project = await owner.post('groups', { name: 'p', group_class: 'project' });

    expect((await owner.submit({ owner_uuid: project.uuid })).owner_uuid).toBe(project.uuid);
    for (const target of [project.uuid, owner.uuid])
      expect(await stranger.refusal('POST', 'collections', { owner_uuid: target })).toMatch(
        /^422 owner_uuid: /,
      );
    expect(await owner.refusal('PUT', `groups/${project.uuid}`, { owner_uuid: project.uuid })).toMatch(
      /inside itself/,
    );
  });

  it('follow tokens from creation to revocation or expiry, and keep them out of the log', async () => {
    await stack.admin.cliOk(['user', 'create', 'ada']);
    const create = async (...options) =>
      (await stack.admin.cliOk(['token', 'create', '--user', 'ada', ...options])).stdout.trim();
    const [token, expired] = [await create(), await create('--expires', '2020-01-01')];
    const ada = new Client(stack.url, token);

    expect(await ada.get('users/current')).toMatchObject({ username: 'ada', is_admin: false });
    expect(await ada.refusal('POST', 'users', { username: 'eve' })).toMatch(/^403/);
    expect(await ada.refusal('POST', 'api_client_authorizations', { owner_uuid: owner.uuid })).toMatch(
      /^422 owner_uuid/,
    );
    expect(await stack.admin.refusal('POST', 'users', { username: 'ada' })).toBe(
      '422 username: ada is taken',
    );
    expect(await new Client(stack.url, expired).refusal('GET', 'users/current')).toBe(
      '401 the token has expired',
    );
    await ada.cliOk(['token', 'revoke', token]);
    expect(await ada.refusal('GET', 'users/current')).toBe('401 the token has been revoked');
    expect(await ada.refusal('POST', '/v1/blocks', 'foo')).toBe('401 the token has been revoked');

    const log = JSON.stringify(await stack.events());
    for (const secret of [token.split('/')[2], stack.admin.token]) expect(log).not.toContain(secret);
  });
});

describe('blocks and collections', () => {
  it('follow the Keep protocol', async () => {
    const stored = await stack.admin.call('PUT', `/${md5('foo')}`, {
      body: 'foo',
      headers: { 'x-keep-desired-replicas': '2' },
    });
    const locator = stored.body.trim();

    expect(locator).toMatch(new RegExp(`^${md5('foo')}\\+3\\+A[0-9a-f]{40}@[0-9a-f]{8}$`));
    expect(stored.headers.get('x-keep-replicas-stored')).toBe('2');
    expect(await stack.admin.get(`/${locator}`)).toBe('foo');
    expect((await stack.admin.call('HEAD', `/${locator}`)).headers.get('content-length')).toBe('3');
    expect(await stack.admin.refusal('PUT', `/${md5('foo')}`, 'bar')).toMatch(/^400 the block's MD5 is/);
  });

  it('hash a manifest as it was sent, less its signatures', async () => {
    const locator = (await stack.admin.put(`/${md5('foo')}`, 'foo')).trim();
    const unsorted = (block) => `./z ${block} 0:3:b 1:2:a\n. ${block} 0:1:c\\040d\n`;
    const plain = unsorted(`${md5('foo')}+3`);
    const collection = await stack.admin.post('collections', {
      collection: { manifest_text: unsorted(locator) },
    });

    expect(collection).toMatchObject({
      portable_data_hash: `${md5(plain)}+${plain.length}`,
      file_count: 3,
      file_size_total: 6,
    });
    expect(await stack.admin.files(collection.portable_data_hash)).toEqual({
      'z/b': 'foo',
      'z/a': 'oo',
      'c d': 'f',
    });
    expect(
      await stack.admin.refusal('POST', 'collections', { manifest_text: `. ${locator} 0:4:a\n` }),
    ).toMatch(/^422 manifest_text: line 1: /);
  });

  it('keep names unique for each owner, even in a race', async () => {
    const create = (query) => stack.admin.call('POST', 'collections', { body: { name: 'taken' }, query });
    const statuses = (await Promise.all(Array.from({ length: 8 }, () => create()))).map(
      ({ status }) => status,
    );
    const { body } = await create({ ensure_unique_name: true });

    expect(statuses.sort()).toEqual([200, 422, 422, 422, 422, 422, 422, 422]);
    expect(body.name).toBe(`taken (${body.uuid.slice(-15)})`);
    expect((await (await stack.user()).post('collections', { name: 'taken' })).name).toBe('taken');
  });
});

describe('lists', () => {
  let user, all;
  const names = async (query) =>
    (await user.get('container_requests', { order: 'created_at', ...query })).items.map(({ name }) => name);
  beforeAll(async () => {
    user = await stack.user();
    all = [];
    for (const [name, properties, rest] of [
      ['alpha', { n: 1, tags: ['a', 'b'], 'x.y': '$z' }, { command: ['a', 'b'] }],
      ['Beta_1', { n: 2.5, tags: 'a', constructor: null }, { output_ttl: 5 }],
      ['50%\nof (it)', { n: '2', nested: { a: 1 } }, { use_existing: false }],
      [null, {}, job('true', { priority: 0 })],
    ]) {
      all.push(await user.submit({ name, properties, ...rest }));
    }
  });

  it.each([
    [['name', '=', null], [3]],
    [
      ['name', '!=', 'alpha'],
      [1, 2, 3],
    ],
    [
      ['name', 'in', ['alpha', null]],
      [0, 3],
    ],
    [['name', 'in', []], []],
    [
      ['name', 'not in', ['alpha']],
      [1, 2, 3],
    ],
    [
      ['name', 'like', '%a%'],
      [0, 1],
    ],
    [['name', 'like', 'beta%'], []],
    [['name', 'ilike', 'beta\\__'], [1]],
    [['name', 'like', '50\\%%(i_)'], [2]],
    [['name', '>', 'a'], [0]],
    [['output_ttl', '>=', '5'], [1]],
    [['use_existing', '=', false], [2]],
    [['container_uuid', 'is_a', 'arvados#container'], [3]],
    [['command', '=', '["a","b"]'], [0]],
    [['command', 'contains', ['b']], [0]],
    [
      ['properties.n', '<', 3],
      [0, 1],
    ],
    [
      ['properties.n', 'in', [1, '2']],
      [0, 2],
    ],
    [
      ['properties.n', '!=', 1],
      [1, 2, 3],
    ],
    [['properties.x.y', '=', '$z'], [0]],
    [
      ['properties.tags', 'contains', 'a'],
      [0, 1],
    ],
    [['properties.tags', '=', 'a'], [1]],
    [['properties.nested', '=', { a: 1 }], [2]],
    [['properties.n', '=', { $gt: 0 }], []],
    [['properties', 'exists', 'constructor'], [1]],
    [['properties.n', 'exists', false], [3]],
  ])('filter by %j, as the reuse filter does', async (filter, indexes) => {
    const expected = indexes.map((index) => all[index].name);
    const { filters } = readListQuery('request', { filters: [filter] });

    expect(await names({ filters: [filter] })).toEqual(expected);
    expect(all.filter((record) => passes(record, filters)).map(({ name }) => name)).toEqual(expected);
  });

  it("filter by a returned time exactly, and by the container's attributes", async () => {
    expect(
      await names({
        filters: [
          ['created_at', '=', all[1].created_at],
          ['uuid', '=', all[1].uuid],
        ],
      }),
    ).toEqual(['Beta_1']);
    expect(await names({ filters: [['container.state', '=', 'Queued']] })).toEqual([null]);
  });

  it('count what was made and deleted since they last counted', async () => {
    const other = await stack.user();
    const draft = () => other.submit({ name: 'draft' });
    const total = async () => (await other.get('container_requests', { limit: 0 })).items_available;
    const first = await draft();
    expect(await total()).toBe(1);
    await other.update(first, { name: 'edited' });
    await Promise.all([draft(), draft()]);
    expect(await total()).toBe(3);
    await other.delete(`container_requests/${first.uuid}`);
    expect([await total(), await total()]).toEqual([2, 2]);
  });

  it('order, page, select and count', async () => {
    expect(
      await user.get('container_requests', { order: ['name desc'], limit: 2, offset: 1, select: ['name'] }),
    ).toEqual({
      kind: 'arvados#containerRequestList',
      etag: '',
      items: ['Beta_1', '50%\nof (it)'].map((name) => ({ kind: 'arvados#containerRequest', name })),
      items_available: 4,
      offset: 1,
      limit: 2,
    });
    expect(await user.get('container_requests', { count: 'none', limit: 5000 })).toSatisfy(
      (list) => list.limit === 1000 && !('items_available' in list),
    );
    for (const query of [{ select: ['colour'] }, { order: 'colour' }, { limit: -1 }, { filters: '[' }]) {
      expect(await user.refusal('GET', 'container_requests', undefined, query)).toMatch(
        new RegExp(`^422 ${Object.keys(query)[0]}: `),
      );
    }
  });

  it('come by POST too, when the URL would be long', async () => {
    const headers = { 'x-http-method-override': 'GET', 'content-type': 'application/x-www-form-urlencoded' };
    const body = new URLSearchParams({ filters: JSON.stringify([['uuid', 'in', [all[0].uuid]]]) }).toString();

    expect((await user.ok('POST', 'container_requests', { headers, body })).items).toEqual([all[0]]);
  });
});
