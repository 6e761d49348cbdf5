import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { Client, job } from '../support/client';
import { useStack } from '../support/stack';

const stack = useStack({ REPRISE_REPLAY_GRACE_SECONDS: '8' });
let alice, bob, first, second;

const head = async () => (await stack.admin.get('/v1/events', { after: 'now' })).until;
const positions = (events) => events.map(({ position }) => position);
const lines = (text) =>
  text
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));
const printed = async (client, ...args) => lines((await client.cliOk(['events', '--json', ...args])).stdout);
const label = (client, name) => client.post('links', { link_class: 'tag', name });

beforeAll(async () => {
  [alice, bob] = [await stack.user('alice'), await stack.user('bob')];
  const shared = job('echo result > /out/file');
  first = await alice.run(shared);
  second = await bob.run(shared);
  await alice.run(job('true'));
});

describe('events', () => {
  it('are filtered by object, type, position and time', async () => {
    const all = await stack.events();
    const { time } = all.find(({ type }) => type === 'ContainerStarted');
    const found = async (query) => (await stack.admin.get('/v1/events', query)).items;

    expect(await printed(stack.admin)).toEqual(all);
    expect(await printed(stack.admin, '--type', 'UserCreated', '--type', 'RequestFinalised')).toEqual(
      all.filter(({ type }) => ['UserCreated', 'RequestFinalised'].includes(type)),
    );
    expect(await found({ object: first.request.uuid, type: 'RequestAssigned' })).toMatchObject([
      { data: { container: first.container.uuid } },
    ]);
    expect(positions(await found({ after: 6, until: 9 }))).toEqual([7, 8, 9]);
    expect(await found({ since: time })).toEqual(all.filter((event) => event.time >= time));
    expect(await found({ until: time })).toEqual(all.filter((event) => event.time <= time));
  });

  it("show a user their own and their containers', and nothing of who shares those", async () => {
    const seen = await printed(bob);
    const ofContainer = seen.filter(({ owner }) => owner !== bob.uuid);

    expect(seen.filter(({ owner }) => owner === bob.uuid)).toEqual(
      (await stack.events()).filter(({ owner }) => owner === bob.uuid),
    );
    expect(ofContainer.map(({ stream, type }) => `${stream} ${type}`)).toEqual(
      ['Queued', 'Locked', 'Started', 'Completed', 'Shared'].map(
        (type) => `${first.container.uuid} Container${type}`,
      ),
    );
    expect(await printed(stack.admin, '--user', 'bob')).toEqual(seen);
    expect((await bob.get('/v1/events', { object: first.request.uuid })).items).toEqual([]);
    expect(await bob.refusal('GET', '/v1/events', undefined, { user: alice.uuid })).toMatch(/^403 user:/);
  });

  it('come in pages that neither skip nor repeat', async () => {
    for (const client of [alice, stack.admin]) {
      const paged = [];
      for (let page = { position: 0, until: 1 }; page.position < page.until; paged.push(...page.items))
        page = await client.get('/v1/events', { after: page.position, limit: 3 });
      expect(paged).toEqual((await client.get('/v1/events')).items);
    }
  });

  it('are sent as they happen, from Last-Event-ID, until the token is revoked', async () => {
    const carol = await stack.user();
    await label(carol, 'seen');
    const headers = {
      authorization: `Bearer ${carol.token}`,
      accept: 'text/event-stream',
      'last-event-id': String(await head()),
    };
    await label(carol, 'missed');
    const response = await fetch(`${stack.url}/v1/events?after=0`, { headers });
    let text = '';
    const ended = (async () => {
      for await (const chunk of response.body.pipeThrough(new TextDecoderStream())) text += chunk;
    })();
    await label(alice, 'foreign');
    await label(carol, 'new');
    await expect.poll(() => text).toContain('"new"');
    await stack.admin.delete(`api_client_authorizations/${carol.token.split('/')[1]}`);
    await ended;

    const sent = Array.from(text.matchAll(/^id: (\d+)\ndata: (.*)\n\n/gm), ([, id, data]) => [
      id,
      JSON.parse(data),
    ]);
    expect(sent.map(([, event]) => event.data.attributes.name)).toEqual(['missed', 'new']);
    expect(sent.map(([id]) => Number(id))).toEqual(sent.map(([, event]) => event.position));
  });

  it('are followed across a restart of the gateway', async () => {
    let gateway = await stack.serve(['gateway']);
    const args = [
      'events',
      '-f',
      '--json',
      '-n',
      '2',
      '--type',
      'LinkCreated',
      '--after',
      String(await head()),
    ];
    const follower = new Client(gateway.url, alice.token).launch(args);
    await label(alice, 'before');
    await follower.printed(/before/);
    await gateway.stop('SIGKILL');
    await label(alice, 'meanwhile');
    gateway = await stack.serve(['gateway'], { REPRISE_PORT: new URL(gateway.url).port });
    const { stdout } = await follower.ended;
    await gateway.stop();

    expect(lines(stdout).map(({ data }) => data.attributes.name)).toEqual(['before', 'meanwhile']);
  });

  it.each([
    [{ type: 'Created' }, /^422 type\[0\]: must be a type of event/],
    [{ object: 'x' }, /^422 object\[0\]: must be the UUID/],
    [{ after: 'yesterday' }, /^422 after: must be a position .* or a time/],
    [{ until: 10 ** 9 }, /^422 until: is 1000000000, but the log ends/],
    [{ until: 1, follow: true }, /^422 until: cannot be given when following/],
  ])('refuse %j', async (query, refusal) => {
    expect(await stack.admin.refusal('GET', '/v1/events', undefined, query)).toMatch(refusal);
  });
});

describe('the past', () => {
  it('is shown and listed at a position or a time', async () => {
    const started = (await stack.events()).find(({ type }) => type === 'ContainerStarted');
    const shown = await alice.cliOk(['show', first.request.uuid, '--json', '--at', String(started.position)]);

    expect(JSON.parse(shown.stdout)).toMatchObject({ state: 'Committed', container: { state: 'Running' } });
    expect((await stack.admin.cliOk(['ls', '--at', started.time])).stdout).toMatch(
      new RegExp(`^REQUEST.*\n${first.request.uuid} .* Running .*\n$`),
    );
    expect((await stack.admin.cliOk(['ls', '--kind', 'executor', '--at', '1'])).stdout).toContain(
      stack.executor,
    );
    expect((await alice.cli(['show', first.request.uuid, '--at', '2001-01-01'])).stderr).toContain(
      'not found',
    );
  });

  it('reveals nothing that the caller cannot read now', async () => {
    const as_of = await head();
    const status = async (client, uuid) =>
      (await client.call('GET', `/v1/objects/${uuid}`, { query: { as_of } })).status;
    expect(await status(bob, second.container.uuid)).toBe(200);
    await bob.delete(`container_requests/${second.request.uuid}`);
    await expect.poll(async () => (await bob.get('containers')).items).toEqual([]);

    for (const { uuid } of [first.request, second.request, second.container])
      expect([await status(bob, uuid), await status(stack.admin, uuid)]).toEqual([404, 200]);
    expect(await bob.get('containers', { as_of })).toMatchObject({ items: [], items_available: 0 });
  });

  it('signs no manifest of content that has been replaced', async () => {
    const { uuid, portable_data_hash } = await alice.store({ 'old.txt': 'replaced since' });
    const query = { as_of: await head() };
    expect((await alice.get(`/v1/objects/${uuid}`, query)).manifest_text).toMatch(/\+A.* 0:14:old.txt/);
    await alice.put(`collections/${uuid}`, { manifest_text: '' });

    expect(await alice.get(`/v1/objects/${uuid}`, query)).toMatchObject({
      portable_data_hash,
      manifest_text: null,
    });
  });

  it('is refused where it would have no effect', async () => {
    const refusal = (method, route, body) => alice.refusal(method, route, body, { as_of: 1 });

    expect(await refusal('POST', 'links', { link_class: 'tag' })).toBe('422 as_of: applies only to reading');
    expect(await refusal('GET', `/v1/history/${first.request.uuid}`)).toMatch(/^422 as_of: is not supported/);
  });
});

const live = () => stack.database(async (db) => (await db.collection('lists.registry').findOne()).generation);
const generations = () =>
  stack.database(async (db) => {
    const names = (await db.listCollections().toArray()).map(({ name }) => name);
    return [...new Set(names.flatMap((name) => /^lists\.(\w+)\./.exec(name)?.[1] ?? []))];
  });
const indexes = (generation) =>
  stack.database(async (db) => {
    const [prefix, found] = [`lists.${generation}.`, []];
    for (const { name } of await db.listCollections().toArray())
      if (name.startsWith(prefix))
        for (const index of await db.collection(name).indexes())
          found.push(`${name.slice(prefix.length)} ${index.name}`);
    return found.sort();
  });

async function verify(...options) {
  const { code, stdout } = await stack.admin.cli(['verify', '--json', ...options]);
  const { differences } = JSON.parse(stdout);
  expect(code).toBe(differences.length > 0 ? 1 : 0);
  return differences.map((difference) => `${difference.in} ${difference.about}: ${difference.what}`);
}

describe('a replay', () => {
  it('switches over while two projectors work and clients read their own writes', async () => {
    const [projector, before, dave] = [await stack.serve(['projector']), await live(), await stack.user()];
    let busy = true;
    const work = Promise.all([
      stack.admin.cliOk(['replay']),
      stack.admin.cliOk(['replay']),
      verify(),
    ]).finally(() => (busy = false));
    for (let count = 1; busy; count++) {
      await label(dave, `label ${count}`);
      expect((await dave.get('links', { limit: 0 })).items_available).toBe(count);
    }
    expect((await work)[2]).toEqual([]);
    await projector.stop();

    expect(await live()).not.toBe(before);
    expect(await verify()).toEqual([]);
  });

  it('gives the new read models every index', async () => {
    const before = await indexes(await live());
    await stack.admin.cliOk(['replay']);

    expect(before.filter((index) => !index.endsWith(' _id_')).length).toBeGreaterThan(5);
    expect(await indexes(await live())).toEqual(before);
  });

  it('that loses its gateway leaves nothing behind', async () => {
    const gateway = await stack.serve(['gateway']);
    const reports = new Client(gateway.url, stack.admin.token).api.http.lines('/v1/replay', {
      method: 'POST',
    });
    const known = await generations();
    const broken = reports.next().catch(() => undefined);
    await expect.poll(async () => (await generations()).some((id) => !known.includes(id))).toBe(true);
    await gateway.stop('SIGKILL');
    await broken;
    await reports.return();

    await expect.poll(async () => (await generations()).join() === (await live())).toBe(true);
    expect((await alice.get('container_requests')).items_available).toBe(2);
  });
});

describe('verify', () => {
  it('names each difference in the read models, which a replay mends', async () => {
    const generation = await live();
    const stranger = 'local-xvhdp-000000000000000';
    await stack.database(async (db) => {
      const rows = (kind) => db.collection(`lists.${generation}.${kind}`);
      await rows('container').updateOne({ _id: first.container.uuid }, { $set: { exit_code: 7 } });
      await rows('user').deleteOne({ _id: bob.uuid });
      await rows('request').insertOne({ _id: stranger });
    });

    expect((await verify()).sort()).toEqual([
      `read-models ${first.container.uuid}: exit_code is 7 in the read models, and 0 in the log`,
      `read-models ${bob.uuid}: it is in the log, and missing from the read models`,
      `read-models ${stranger}: it is in the read models, and not in the log`,
    ]);
    await stack.admin.cliOk(['replay']);
    expect(await verify()).toEqual([]);
  });

  it('names a block that is damaged or missing', async () => {
    const { uuid, manifest_text: manifest } = await alice.store({ 'a.txt': 'soon lost' });
    const [address] = /[0-9a-f]{32}\+9/.exec(manifest);
    const file = path.join(stack.dataDir, 'blocks', address.slice(0, 2), address);

    fs.writeFileSync(file, 'SOON LOST');
    expect(await verify()).toEqual([`blocks ${address}: it is damaged, and ${uuid} needs it`]);
    fs.rmSync(file);
    expect(await verify('--quick')).toEqual([`blocks ${address}: it is missing, and ${uuid} needs it`]);
    fs.writeFileSync(file, 'soon lost');
  });

  it('names a gap in the log, and what it did to a stream', async () => {
    const { position } = (await stack.events()).find(({ type }) => type === 'ContainerStarted');
    await stack.database((db) => db.collection('commits').deleteOne({ _id: position }));

    expect(await verify()).toEqual(
      expect.arrayContaining([
        `log position ${position + 1}: it follows position ${position - 1}`,
        expect.stringMatching(`^log position \\d+: it is version \\d+ of ${first.container.uuid}, where`),
      ]),
    );
  });
});
