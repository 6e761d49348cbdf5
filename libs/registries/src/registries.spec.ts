import { createHash } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import os from 'node:os';
import { text } from 'node:stream/consumers';
import { describe, expect, it, onTestFinished } from 'vitest';
import { identityOf } from '@reprise/domain';
import { Settings } from '@reprise/platform';
import { parseReference } from './reference';
import { Registries } from './registries';
import { pullFailure, quotable, RegistryError, RegistryOutage } from './registry-error';
import { whyNotFollowed } from './transport';

const digestOf = (body) => `sha256:${createHash('sha256').update(body).digest('hex')}`;
const platform = { os: 'linux', architecture: 'amd64' };
const ada = { username: 'ada', password: 'sesame' };
const BASIC = `Basic ${btoa('ada:sesame')}`;

const config = JSON.stringify({ ...platform, config: { Cmd: ['sh'] }, rootfs: { diff_ids: ['sha256:1'] } });
const manifest = JSON.stringify({ schemaVersion: 2, config: { digest: digestOf(config) } });
const entry = (body, architecture, variant) => ({
  digest: digestOf(body),
  platform: { os: 'linux', architecture, variant },
});
const indexOf = (...manifests) => JSON.stringify({ schemaVersion: 2, manifests });
const CONTENT = {
  '/v2/tool/manifests/latest': indexOf(
    entry('a', 'arm64'),
    entry('b', 'amd64', 'v3'),
    entry(manifest, 'amd64'),
  ),
  [`/v2/tool/manifests/${digestOf(manifest)}`]: manifest,
  [`/v2/tool/blobs/${digestOf(config)}`]: config,
};
const serve = ({ url }, response) => response.writeHead(CONTENT[url] ? 200 : 404).end(CONTENT[url]);

async function serverThat(handle) {
  const calls = [];
  const server = http.createServer(async (request, response) => {
    calls.push({ url: request.url, authorization: request.headers.authorization, body: await text(request) });
    handle(request, response);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return { host: `127.0.0.1:${server.address().port}`, calls };
}

const needing = (authorization, challenge, handle = serve) =>
  serverThat((request, response) =>
    request.headers.authorization === authorization
      ? handle(request, response)
      : response.writeHead(401, { 'www-authenticate': challenge }).end(),
  );

const resolve = ({ host }, login, env) =>
  new Registries(new Settings({ REGISTRY_AUTH_FILE: os.devNull, ...env })).resolve(
    parseReference(`${host}/tool`),
    platform,
    login,
  );

const failureOf = (...call) =>
  resolve(...call).catch((error) => `${error.constructor.name}: ${error.message}`);

it("resolves a tag to the platform's manifest, with the identity that an engine would give", async () => {
  const registry = await needing(BASIC, 'Basic realm="x"');
  expect(await resolve(registry, ada)).toMatchObject({
    image: {
      identity: identityOf({ ...platform, layers: ['sha256:1'], config: { Cmd: ['sh'] } }),
      id: digestOf(config),
      pullable: `${registry.host}/tool@${digestOf(manifest)}`,
    },
    runsByDefault: true,
  });
  expect(await failureOf(registry)).toBe(`RegistryError: ${registry.host} answered 401`);
});

it.each([
  [undefined, { url: '/token?service=a%2Cb&scope=repository%3Atool%3Apull', body: '' }],
  [ada, { url: '/token?service=a%2Cb&scope=repository%3Atool%3Apull', authorization: BASIC, body: '' }],
  [
    { identityToken: 'r' },
    { url: '/token', body: expect.stringContaining('grant_type=refresh_token&refresh_token=r') },
  ],
])('gets one token, for this pull alone, with %j', async (login, call) => {
  const tokens = await serverThat((_, response) => response.end('{"access_token":"t"}'));
  const challenge = `Bearer realm="http://${tokens.host}/token",service="a,b",scope="repository:other:push"`;
  await resolve(await needing('Bearer t', challenge), login);
  expect(tokens.calls).toEqual([call]);
});

describe('a redirect to another host', () => {
  const redirectTo =
    ({ host }) =>
    ({ url }, response) =>
      response.writeHead(307, { location: `http://${host}${url}` }).end();

  it('is followed without the credentials', async () => {
    const storage = await serverThat(serve);
    await resolve(await needing(BASIC, 'Basic', redirectTo(storage)), ada);
    expect(storage.calls.map(({ authorization }) => authorization)).toEqual([
      undefined,
      undefined,
      undefined,
    ]);
  });

  it('does not get them by a challenge of its own', async () => {
    const storage = await needing(BASIC, 'Basic');
    expect(await failureOf(await serverThat(redirectTo(storage)), ada)).toMatch(/answered 401$/);
    expect(storage.calls.map(({ authorization }) => authorization)).toEqual([undefined]);
  });

  it('does not get an identity token from the token service', async () => {
    const other = await serverThat((_, response) => response.end('{}'));
    const tokens = await serverThat(redirectTo(other));
    await failureOf(await needing('Bearer t', `Bearer realm="http://${tokens.host}/t"`), {
      identityToken: 'r',
    });
    expect(other.calls).toEqual([{ url: '/t', body: '' }]);
  });
});

it.each([
  ['https://r.example', 'https://cdn.example', true],
  ['https://r.example', 'http://r.example', false],
  ['https://r.example', 'http://listed.example:5000', true],
  ['https://r.example', 'http://listed.example', false],
  ['https://r.example', 'https://127.0.0.2', false],
  ['https://r.example', 'http://localhost:8222', false],
  ['https://r.example', 'https://[::ffff:127.0.0.1]', false],
  ['https://r.example', 'https://a:b@cdn.example', false],
  ['https://localhost:5000', 'http://127.0.0.1:5001', true],
  ['https://localhost:5000', 'http://cdn.example', false],
  ['https://localhost:5000', 'data:,x', false],
])('%s may refer to %s: %s', (registry, target, allowed) => {
  expect(whyNotFollowed(new URL(registry), new URL(target), ['listed.example:5000']) === undefined).toBe(
    allowed,
  );
});

const answering = (status, body, headers) => (_, response) => response.writeHead(status, headers).end(body);

it.each([
  [answering(429), /^RegistryOutage: .* answered 429$/],
  [answering(503), /^RegistryOutage: .* answered 503$/],
  [
    answering(404, '{"errors":[{"message":"manifest\\nunknown"}]}'),
    /^RegistryError: .* 404: manifest unknown$/,
  ],
  [answering(403, 'a page of some other server'), /^RegistryError: .* answered 403$/],
  [answering(200, '<html>'), /^RegistryError: .* is not a JSON object$/],
  [answering(200, '{"schemaVersion":1}'), /^RegistryError: .* not of schema version 2$/],
  [answering(200, '{"schemaVersion":2,"config":{"digest":"../../x"}}'), /lacks a SHA-256 digest$/],
  [answering(200, manifest), /^RegistryError: the registry gave other content for sha256:/],
  [answering(200, indexOf(entry('a', 'arm64'))), /no image for linux\/amd64, only for: linux\/arm64$/],
  [answering(200, Buffer.alloc(5 * 2 ** 20)), /^RegistryError: .* more than the limit of 4 MiB$/],
  [answering(302, '', { location: '/again' }), /^RegistryError: .* redirects more than 5 times$/],
])('a bad reply is told in words (%#)', async (handle, failure) => {
  expect(await failureOf(await serverThat(handle))).toMatch(failure);
});

it('a reply that never ends reaches the time limit', async () => {
  const registry = await serverThat((_, response) => response.write('{'));
  const failure = await failureOf(registry, undefined, { REPRISE_REGISTRY_TIMEOUT_SECONDS: '0.2' });
  expect(failure).toBe(`RegistryOutage: ${registry.host} did not answer in time`);
});

it.each([
  ['toomanyrequests: You have reached your pull rate limit', RegistryOutage],
  ['received unexpected HTTP status: 503 Service Unavailable', RegistryOutage],
  ['error parsing HTTP 429 response body: unexpected end of JSON input', RegistryOutage],
  [
    'unexpected status from HEAD request to http://r.example/v2/a/manifests/1: 429 Too Many Requests',
    RegistryOutage,
  ],
  ['manifest for r.example:503/a:429 not found: manifest unknown', RegistryError],
  ['no basic auth credentials', RegistryError],
])("an engine's %j is a %o", (message, kind) =>
  expect(pullFailure('r.example', message)).toBeInstanceOf(kind),
);

it('no spelling of a secret is quoted', () => {
  const password = 'a "b"&c';
  const echo = [password, JSON.stringify(password), 'a+%22b%22%26c', btoa(`ada:${password}`)].join('|');
  expect(quotable(echo, { username: 'ada', password })).toBe('***|"***"|***|***=');
});
