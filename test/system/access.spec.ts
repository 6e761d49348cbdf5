import { afterAll, beforeAll, expect, it } from 'vitest';
import { gated, job } from '../support/client';
import { SERVICES } from '../support/application-apis';
import { entryPoints } from '../support/entry-points';
import { servers } from '../support/processes';
import { NatsClient } from '../support/publisher';
import { useStack } from '../support/stack';

const stack = useStack();
const MARK = 'only-for-the-owner';
let site, owner;

beforeAll(async () => {
  owner = await stack.user();
  const natsClient = await NatsClient.open(stack.clientEnv.REPRISE_NATS_PUBLISHER_URL);
  const heard = await natsClient.listen('reprise.events.>');
  const attributes = job(`echo ${MARK}; echo ${MARK} > /out/${MARK}`, { name: MARK });
  const ticket = await natsClient.publish('submit', {
    id: MARK,
    token: owner.token,
    container_request: attributes,
  });
  const { request, container } = await owner.finished(await natsClient.outcome(ticket));
  await owner.post(SERVICES, {
    name: 'saved',
    version: '1',
    state: 'STOPPED',
    description: MARK,
    artifact: { id: servers.image },
    components: [{ name: MARK, launch_command: 'true' }],
  });
  const [application] = (await owner.get('/v1/applications')).items;
  const waiting = { local_name: MARK, ...job('true', { not_before: '2999-01-01T00:00:00Z' }) };
  const ids = {
    batch: (await owner.post('/v1/batches', { name: MARK, requests: [waiting] })).uuid,
    request: request.uuid,
    draft: (await owner.submit({ name: MARK })).uuid,
    container: container.uuid,
    collection: request.output_uuid,
    hash: container.output,
    user: owner.uuid,
    token: owner.token.split('/')[1],
    link: (await owner.post('links', { link_class: 'tag', name: MARK })).uuid,
    project: (await owner.post('groups', { name: MARK })).uuid,
    application: application.uuid,
    applicationNumber: application.number,
  };
  site = { url: stack.url, natsClient, heard, ticket, ids };
});
afterAll(() => site.natsClient.nats.close());

it('only these routes and subjects judge no token', () => {
  expect(entryPoints.length).toBeGreaterThan(100);
  expect(entryPoints.flatMap(({ name, isPublic }) => (isPublic ? name : [])).sort()).toEqual([
    'GET /',
    'GET /api/0.7/info',
    'GET /arvados/v1/config',
    'GET /assets/:name',
    'GET /discovery/v1/apis/arvados/v1/rest',
    'GET /healthz',
    'GET /openapi.json',
    'GET /v1/download',
    'OPTIONS /arvados/v1/container_requests/:request/log',
    'OPTIONS /arvados/v1/container_requests/:request/log/*',
    'POST /api/0.7/zapp_validate',
    'POST /v1/sign-in',
    'reprise.events.OWNER.KIND.UUID.TYPE',
    'reprise.outcomes.get',
    'reprise.read.OWNER.REQUEST',
    'reprise.read.OWNER.events',
  ]);
});

async function withExpiredToken() {
  const expired = await owner.post('api_client_authorizations', { expires_at: '2020-01-01' });
  return { uuid: 'nobody', token: expired.api_token };
}

/** An administrator's container acts as an ordinary user. */
async function asAContainer() {
  const container = await stack.admin.until(await stack.admin.submit(gated()), 'Running');
  return { uuid: container.runtime_user_uuid, token: stack.containerToken(container) };
}

it.each([
  ['no token', () => ({ uuid: 'nobody' }), false],
  ['an expired token', withExpiredToken, false],
  ["another user's token", () => stack.user(), true],
  ["the token of another's container", asAContainer, true],
])("no route or subject shows or changes a user's objects for %s", async (_, arrive, isKnown) => {
  const visitor = await arrive();
  const { ids } = site;
  const ownersEvents = async () =>
    (await stack.events()).filter((event) => event.owner === owner.uuid || event.stream === ids.container);
  const before = await ownersEvents();

  for (const { name, isPublic, takesId, attempt } of entryPoints) {
    const targets = takesId && isKnown ? Object.values(ids) : [ids.request];
    for (const { verdict, body } of await Promise.all(targets.map((id) => attempt(site, visitor, id)))) {
      const call = `${name}: ${body}`;
      if (!isKnown && !isPublic) expect(verdict, call).toBe('unauthenticated');
      expect(verdict, call).not.toBe('failed');
      expect(body, name).not.toContain(MARK);
      if (takesId && !name.startsWith('OPTIONS')) expect(verdict, call).not.toBe('accepted');
      else for (const id of [ids.request, ids.container, ids.user]) expect(body, name).not.toContain(id);
    }
  }
  expect(await ownersEvents()).toEqual(before);
});
