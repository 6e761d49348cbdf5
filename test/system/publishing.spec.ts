import { randomUUID } from 'node:crypto';
import path from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { connect } from '@reprise/client';
import { documented } from '../support/asyncapi';
import { gated, job } from '../support/client';
import { collect, filesContaining, secretOf, NatsClient } from '../support/publisher';
import { useStack } from '../support/stack';

const stack = useStack();
let alice, bob, natsClient, operator, reprise;

beforeAll(async () => {
  [alice, bob] = [await stack.user(), await stack.user()];
  const { REPRISE_NATS_PUBLISHER_URL: url, REPRISE_NATS_URL: fullUrl } = stack.clientEnv;
  [natsClient, operator] = [await NatsClient.open(url), await NatsClient.open(fullUrl)];
  reprise = await connect({ url, token: alice.token });
});
afterAll(() => Promise.all([natsClient.nats.close(), operator.nats.close(), reprise.close()]));

const message = (attributes, user = alice) => ({
  id: randomUUID(),
  token: user.token,
  container_request: attributes,
});
const overHttp = (key, attributes) =>
  alice.call('POST', 'container_requests', {
    body: { container_request: attributes },
    headers: { 'idempotency-key': key },
  });

describe('a published message', () => {
  it('runs as the user whose token it has', async () => {
    const outcome = await natsClient.send('submit', message(job('echo hi > /out/a')));
    expect(outcome).toMatchObject({ status: 'accepted', owner: alice.uuid });
    expect(await alice.files((await alice.finished(outcome)).request.output_uuid)).toEqual({ a: 'hi\n' });
  });

  it('is refused as HTTP refuses it', async () => {
    const attributes = job('true', { runtime_constraints: { vcpus: 1 } });
    const { status, field, cause } = await natsClient.send('submit', message(attributes));
    expect([status, field]).toEqual(['refused', 'runtime_constraints.ram']);
    expect(await alice.refusal('POST', 'container_requests', attributes)).toBe(`422 ${field}: ${cause}`);
    expect(await natsClient.send('submit', { ...message({}), token: 'wrong' })).toMatchObject({
      code: 'unauthenticated',
      field: 'token',
    });
  });

  it('makes one request for one id, over NATS and HTTP alike, and for each user apart', async () => {
    const first = message({ name: 'once', cwd: '/' });
    const outcomes = await Promise.all([1, 2, 3].map(() => natsClient.send('submit', first)));
    const { uuid } = outcomes[0];
    expect(outcomes.map((outcome) => outcome.uuid)).toEqual([uuid, uuid, uuid]);
    expect((await overHttp(first.id, { cwd: '/', name: 'once' })).body.uuid).toBe(uuid);
    expect((await overHttp(first.id, { name: 'twice' })).status).toBe(422);
    expect(await natsClient.send('submit', { ...first, container_request: { name: 'twice' } })).toMatchObject(
      {
        status: 'refused',
        field: 'id',
      },
    );
    expect((await natsClient.send('submit', { ...first, token: bob.token })).uuid).not.toBe(uuid);

    const { body } = await overHttp('from-http', { name: 'h' });
    expect((await overHttp('from-http', { name: 'h' })).body.uuid).toBe(body.uuid);
    expect((await reprise.submit('from-http', { name: 'h' })).uuid).toBe(body.uuid);
  });

  it('may use an id again that was refused', async () => {
    await expect(reprise.submit('mended', { priority: -1 })).rejects.toMatchObject({
      code: 'invalid',
      field: 'priority',
    });
    expect(await reprise.submit('mended', { priority: 1 })).toMatchObject({ status: 'accepted' });
  });

  it('updates and cancels, for the owner alone', async () => {
    const request = await reprise.submit(randomUUID(), gated());
    const { uuid } = request;
    await reprise.update(randomUUID(), uuid, { priority: 9 });
    expect((await alice.reload(request)).priority).toBe(9);
    expect(await natsClient.send('cancel', { id: 'x', token: bob.token, uuid })).toMatchObject({
      code: 'not-found',
    });
    await reprise.cancel(randomUUID(), uuid);
    expect(await reprise.wait(request)).toMatchObject({ outcome: 'cancelled', exit_code: null });
  });

  it('does not undo a later change when it is repeated', async () => {
    const request = await reprise.submit(randomUUID(), { name: 'first' });
    const rename = (id, name) => reprise.update(id, request.uuid, { name });
    await rename('no-change', 'first');
    await rename('second', 'second');
    await rename('third', 'third');
    await rename('no-change', 'first');
    await rename('second', 'second');
    await expect(rename('second', 'other')).rejects.toMatchObject({ field: 'id' });
    // As if intake had died between the commit and the receipt.
    await stack.database((db) => db.collection('outcomes').deleteMany({ 'outcome.id': 'second' }));
    await rename('second', 'second');
    expect((await alice.reload(request)).name).toBe('third');
  });

  it('has an outcome that a later connection gets with its id and token, and nobody gets without', async () => {
    const sent = message({});
    const gone = await NatsClient.open(stack.clientEnv.REPRISE_NATS_PUBLISHER_URL);
    const { sequence } = await gone.publish('submit', sent);
    await gone.nats.close();
    expect(await natsClient.outcome({ id: sent.id, token: sent.token })).toMatchObject({
      status: 'accepted',
      sequence,
    });
    for (const guess of [{}, { id: sent.id }, { id: sent.id, token: bob.token }])
      expect(await natsClient.outcome({ ...guess, sequence })).toEqual({ status: 'unknown' });
    expect(documented('Error', await natsClient.ask('reprise.outcomes.get', {}))).toMatchObject({
      field: 'id',
    });
  });

  it('is set aside if it is poison, where only an administrator can list it', async () => {
    const poison = [
      await natsClient.publish('submit', `{"token": "${alice.token}", oops`),
      await natsClient.publish('submit', { token: alice.token, container_request: {} }),
      await natsClient.publish('sumbit', { ...message({}), id: 'typo\u001b[2J' }),
    ];
    expect(await natsClient.send('submit', message({}))).toMatchObject({ status: 'accepted' });
    const outcomes = await Promise.all(poison.map((question) => natsClient.outcome(question)));
    expect(outcomes.map(({ field }) => field)).toEqual(['body', 'id', 'subject']);

    const listed = JSON.parse((await stack.admin.cliOk(['poison', '--json'])).stdout);
    expect(listed.map(({ sequence }) => sequence)).toEqual(poison.map(({ sequence }) => sequence).reverse());
    expect((await stack.admin.cliOk(['poison', '--limit', '1'])).stdout).toMatch(
      /sumbit +typo\\u001b.*subject: must be/,
    );
    expect((await stack.admin.get('/v1/poison', { before: poison[1].sequence })).items).toHaveLength(1);
    expect(await alice.refusal('GET', '/v1/poison')).toMatch(/^403/);
  });

  it("leaves no token or secret in NATS's files, MongoDB or the log", async () => {
    const secret = randomUUID();
    const secrets = { secret_mounts: { '/secret': { kind: 'text', content: secret } } };
    await reprise.wait(await reprise.submit(randomUUID(), job('cat /secret > /dev/null', secrets)));
    await Promise.all([
      natsClient.send('submit', message({ secret_mounts: secret })),
      natsClient.send('submit', `{"token": ${alice.token} ${secret}`),
      ...Array.from({ length: 50 }, () =>
        natsClient.send('submit', message({ ...secrets, priority: 'bad' })),
      ),
    ]);
    const everything = (db) =>
      db.collections().then((all) => Promise.all(all.map((collection) => collection.find().toArray())));
    for (const text of [secret, secretOf(alice.token)]) {
      await expect.poll(() => filesContaining(stack.dataDir, text)).toEqual([]);
      await expect
        .poll(async () => JSON.stringify(await stack.database(everything)).includes(text))
        .toBe(false);
      expect(stack.process.output.stderr).not.toContain(text);
    }
    expect(filesContaining(path.join(stack.dataDir, 'nats'), 'RequestCreated')).not.toEqual([]);
  });
});

describe('events', () => {
  it("tell a request's story, from any position", async () => {
    const live = await natsClient.listen(`reprise.events.${alice.uuid}.request.>`);
    const request = await reprise.submit(randomUUID(), job('exit 3'));
    const story = await collect(reprise.watch(request));
    expect(story.map(({ type }) => type)).toEqual(
      expect.arrayContaining(
        [
          'RequestCreated',
          'ContainerQueued',
          'ContainerStarted',
          'ContainerCompleted',
          'RequestFinalised',
        ].map((type) => `reprise.${type}`),
      ),
    );
    expect(await collect(reprise.watch(request, { after: story[4].position }))).toEqual(story.slice(5));
    expect(await reprise.wait({ uuid: request.uuid })).toMatchObject({ outcome: 'failed', exit_code: 3 });
    const own = ({ subject }) => subject === request.uuid;
    await expect.poll(() => live.map((heard) => heard.json()).filter(own)).toEqual(story.filter(own));
  });

  it("of a reused container say nothing of the other user's request", async () => {
    const attributes = job('true');
    const { request: bobs } = await bob.run(attributes);
    const request = await reprise.submit(randomUUID(), attributes);
    const page = documented(
      'EventPage',
      await natsClient.ask(`reprise.read.${alice.uuid}.${request.uuid}`, {}),
    );
    expect(page.events.map(({ type }) => type)).toContain('reprise.ContainerCompleted');
    expect(JSON.stringify(page)).not.toContain(bobs.uuid);
    expect(await reprise.wait(request)).toMatchObject({
      reused: true,
      exit_code: 0,
      container_uuid: bobs.container_uuid,
    });
  });

  it('stop being awaited when the caller aborts', async () => {
    const controller = new AbortController();
    const waiting = reprise.wait(await reprise.submit(randomUUID(), {}), { signal: controller.signal });
    controller.abort(new Error('enough'));
    await expect(waiting).rejects.toThrow('enough');
  });

  it('are all in the stream, each at its position', async () => {
    const log = await stack.events();
    const stored = await operator.stored('REPRISE_EVENTS', log.length);
    expect(stored.map(({ body }) => documented('CloudEvent', JSON.parse(body)))).toMatchObject(
      log.map(({ id, position, data }) => ({ id, position, data })),
    );
    expect(stored.map(({ subject }) => subject.split('.')[2])).toEqual(
      log.map(({ owner }) => owner ?? 'system'),
    );
  });

  it('can be published again, by an administrator, to a subject that is not reserved', async () => {
    const heard = await operator.listen('audit.plain');
    const range = { subject: 'audit.plain', from: 3, to: 6 };
    expect(await stack.admin.post('/v1/republish', range)).toEqual({ ...range, published: 4 });
    await expect.poll(() => heard.map((event) => event.json().position)).toEqual([3, 4, 5, 6]);

    await (await operator.nats.jetstreamManager()).streams.add({ name: 'COPY', subjects: ['audit.kept'] });
    const { published } = await stack.admin.post('/v1/republish', { subject: 'audit.kept' });
    const bodies = async (stream) => (await operator.stored(stream, published)).map(({ body }) => body);
    expect(await bodies('COPY')).toEqual(await bodies('REPRISE_EVENTS'));

    expect(await alice.refusal('POST', '/v1/republish', range)).toMatch(/^403/);
    for (const subject of ['reprise.events.x', 'reprise.internal.x', '$JS.x', 'a.*', 'a b'])
      expect(await stack.admin.refusal('POST', '/v1/republish', { subject })).toMatch(/^422 subject/);
  });
});

describe("the publisher's credential", () => {
  it.each(['reprise.internal.log.advanced', '$JS.API.STREAM.NAMES', 'reprise.events.a.b.c.d'])(
    'cannot publish to %s',
    (subject) => expect(natsClient.ask(subject, {})).rejects.toMatchObject({ code: 'PERMISSIONS_VIOLATION' }),
  );

  it.each(['>', 'reprise.requests.*', 'reprise.outcomes.get', 'reprise.internal.>'])(
    'cannot subscribe to %s',
    async (subject) => {
      const heard = await natsClient.listen(subject);
      await expect.poll(() => heard[0]?.code).toBe('PERMISSIONS_VIOLATION');
    },
  );

  it("cannot reach an internal subject by naming it for the reply, or hear the services' replies", async () => {
    const [internal, inboxes] = [
      await operator.listen('reprise.internal.canary'),
      await natsClient.listen('_INBOX.>'),
    ];
    const sent = message({});
    natsClient.nats.publish('reprise.requests.submit', JSON.stringify(sent), {
      reply: 'reprise.internal.canary',
    });
    natsClient.nats.publish('reprise.read.all.events', '{"wait_seconds": 0}', {
      reply: 'reprise.internal.canary',
    });
    expect(await natsClient.outcome({ id: sent.id, token: sent.token })).toMatchObject({
      status: 'accepted',
    });
    await alice.submit({});
    await Promise.all([operator.nats.flush(), natsClient.nats.flush()]);
    expect(internal).toEqual([]);
    expect(inboxes.filter((heard) => !heard.json().status)).toEqual([]);
  });
});
