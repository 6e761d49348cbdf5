import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { Client, gated, job } from '../support/client';
import { CHECKOUT } from '../support/processes';
import { useStack } from '../support/stack';

const stack = useStack();
const MARK = 'only-for-the-owner';
const VERBS = ['GET', 'POST', 'PUT', 'DELETE', 'PATCH', 'GET', 'OPTIONS', 'HEAD', 'SEARCH', 'PROPFIND'];

/** Every route of the gateway, from its controllers, so that a new one is tried without anyone listing it. */
function allRoutes() {
  const require = createRequire(import.meta.url);
  require('reflect-metadata');
  const root = path.join(CHECKOUT, 'dist/apps/gateway/src');
  const files = fs.readdirSync(root, { recursive: true }).filter((file) => file.endsWith('.controller.js'));
  const controllers = files
    .flatMap((file) => Object.values(require(path.join(root, file))))
    .filter((each) => typeof each === 'function' && Reflect.hasMetadata('path', each));
  return controllers.flatMap((controller) =>
    Object.values(Object.getOwnPropertyDescriptors(controller.prototype))
      .map(({ value }) => value)
      .filter((handler) => handler && Reflect.hasMetadata('method', handler))
      .flatMap((handler) =>
        [Reflect.getMetadata('path', handler)].flat().map((tail) => ({
          method: VERBS[Reflect.getMetadata('method', handler)],
          template: path.posix
            .join('/', Reflect.getMetadata('path', controller), tail)
            .replace(/(?<=.)\/$/, ''),
          isPublic: Reflect.getMetadata('public', handler) === true,
        })),
      ),
  );
}

const routes = allRoutes();
let ids, owner;

/** The status, and as much of the body as comes at once: some routes stream for ever. */
async function attempt(token, { method, template }, id) {
  const filled = template
    .replace(/:locator\(.*\)/, ids.hash)
    .replace(':file', 'stdout.txt')
    .replace(/:\w+/g, id);
  const leave = new AbortController();
  const response = await fetch(stack.url + filled, {
    method,
    signal: leave.signal,
    headers: { ...(token && { authorization: `Bearer ${token}` }), 'content-type': 'application/json' },
    body: method === 'GET' ? undefined : '{}',
  });
  const endless = response.headers.get('content-type')?.startsWith('text/event-stream');
  const body = endless ? (leave.abort(), '') : await response.text();
  return { call: `${method} ${filled}`, status: response.status, body };
}

beforeAll(async () => {
  owner = await stack.user();
  const { request, container } = await owner.run(
    job(`echo ${MARK}; echo ${MARK} > /out/${MARK}`, { name: MARK }),
  );
  ids = {
    request: request.uuid,
    draft: (await owner.submit({ name: MARK })).uuid,
    container: container.uuid,
    collection: request.output_uuid,
    hash: container.output,
    user: owner.uuid,
    token: owner.token.split('/')[1],
    link: (await owner.post('links', { link_class: 'tag', name: MARK })).uuid,
    project: (await owner.post('groups', { name: MARK })).uuid,
  };
});

it('only these routes need no token', () => {
  expect(routes.length).toBeGreaterThan(60);
  expect(
    routes
      .filter(({ isPublic }) => isPublic)
      .map(({ method, template }) => `${method} ${template}`)
      .sort(),
  ).toEqual(['GET /arvados/v1/config', 'GET /discovery/v1/apis/arvados/v1/rest', 'GET /healthz']);
});

it.each([
  ['no token', () => undefined],
  [
    'an expired token',
    async () => (await owner.post('api_client_authorizations', { expires_at: '2020-01-01' })).api_token,
  ],
])('every other route refuses %s', async (_, tokenOf) => {
  const token = await tokenOf();
  for (const route of routes.filter(({ isPublic }) => !isPublic)) {
    const { call, status } = await attempt(token, route, ids.request);
    expect(status, call).toBe(401);
  }
});

it.each([
  ["another user's token", async () => (await stack.user()).token],
  // An administrator's container acts as an ordinary user.
  [
    "another's container's token",
    async () => stack.containerToken(await stack.admin.until(await stack.admin.submit(gated()), 'Running')),
  ],
])("no route shows or changes a user's objects for %s", async (_, tokenOf) => {
  const stranger = new Client(stack.url, await tokenOf());
  const ownersEvents = async () =>
    (await stack.events()).filter((event) => event.owner === owner.uuid || event.stream === ids.container);
  const before = await ownersEvents();

  for (const route of routes) {
    const takesId = /:(?!locator)/.test(route.template);
    for (const { call, status, body } of await Promise.all(
      (takesId ? Object.values(ids) : ['']).map((id) => attempt(stranger.token, route, id)),
    )) {
      expect(status, `${call}: ${body}`).toBeLessThan(500);
      expect(body, call).not.toContain(MARK);
      if (takesId) expect(status, call).toBeGreaterThanOrEqual(400);
      else for (const id of [ids.request, ids.container, ids.user]) expect(body, call).not.toContain(id);
    }
  }
  expect(await ownersEvents()).toEqual(before);
});
