import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { randomText, Teardown } from '@reprise/platform';
import { Executor, on } from '../machines/support/hosts';
import { manifestOf } from '../support/batchx-tools';
import { job } from '../support/client';
import { folderWith, launch, scratch, servers } from '../support/processes';
import { Registry } from '../support/registry';
import { useStack } from '../support/stack';
import { classic, containerd, engines } from './support/engines';

const RELAY = path.join(import.meta.dirname, '../machines/support/relay.mjs');
const PASSWORDS = { ada: ` ada's ${randomText(12)}:"é" `, bob: randomText(20), operator: randomText(20) };

const teardown = new Teardown();
let locked, open, forged;

/** A server that has one address on this host and on every engine's. It passes calls on, unless `intercept` is set. */
async function frontOf(registry) {
  const front = { calls: [], intercept: undefined };
  const server = http.createServer((request, response) => {
    const { method, headers, url } = request;
    const forward = (use = (reply) => reply.pipe(response)) =>
      http
        .request(`http://${registry.address}${url}`, { method, headers }, (reply) => {
          response.writeHead(reply.statusCode, reply.headers);
          use(reply);
        })
        .end();
    front.calls.push(request);
    if (front.intercept) front.intercept(request, response, forward);
    else forward();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  teardown.defer(() => server.close().closeAllConnections());
  front.port = String(server.address().port);
  front.address = `127.0.0.1:${front.port}`;

  /** Pushes an image that no engine has had. A job reads its `mark` from /mark. */
  front.push = async (
    name = `tool-${randomText(8)}:1`,
    { mark = randomText(12), files, ...options } = {},
  ) => {
    const pushed = await registry.push(name, { files: { mark, ...files }, ...options });
    const here = (reference) => reference.replace(registry.address, front.address);
    return { ...pushed, name, mark, reference: here(pushed.reference), pullable: here(pushed.pullable) };
  };
  return front;
}

beforeAll(async () => {
  const registries = await Promise.all([Registry.start({ users: PASSWORDS }), Registry.start()]);
  for (const registry of registries) teardown.add(registry);
  [locked, open, forged] = await Promise.all([...registries, registries[1]].map(frontOf));
  locked.registry = registries[0];
  const sockets = scratch('relay');
  const pairs = [locked, open, forged].map(({ port }) => [path.join(sockets, port), port]);
  const inside = pairs.flatMap((pair) => pair.toReversed());
  const relays = [
    launch(process.execPath, [RELAY, ...pairs.flat()]),
    ...engines.map((engine) => launch(...engine.within(process.execPath, RELAY, ...inside))),
  ];
  await Promise.all(relays.map((relay) => teardown.add(relay).printed(/relaying/)));
});
afterEach(() => [locked, open, forged].forEach((front) => (front.intercept = undefined)));
afterAll(() => teardown.stop());

/** Identical requests for the same content, so that one user's could reuse another's. */
const readMark = (image, overrides) =>
  job('cp /mark /out/', { container_image: image, environment: {}, ...overrides });
const markOf = async (user, ...request) => (await user.outputOf(readMark(...request))).mark;
const refusalOf = (user, ...request) => user.refusal('POST', 'container_requests', readMark(...request));

const logIn = (user, username, password = PASSWORDS[username]) =>
  user.put(`/v1/registries/${locked.address}`, { username, password });

async function loggedIn(stack, username) {
  const user = await stack.user();
  await logIn(user, username);
  return user;
}

const basic = (username) => Buffer.from(`${username}:${PASSWORDS[username]}`).toString('base64');

/** A stack whose executor is on `engine`, with a Docker configuration that `stack.configure` writes. */
function useStackOn(engine, env) {
  const folder = scratch('docker-config');
  const stack = useStack({ DOCKER_HOST: engine.url, DOCKER_CONFIG: folder, ...env });
  stack.configure = (config) => fs.writeFileSync(path.join(folder, 'config.json'), JSON.stringify(config));
  afterEach(() => stack.configure({}));
  return stack;
}

/** Has the registry stop in the middle of each large blob, until the function that this gives is called. */
function holdLayers(front) {
  let release;
  const released = new Promise((resolve) => (release = resolve));
  front.intercept = (_, response, forward) =>
    forward(async (reply) => {
      const bytes = Buffer.concat(await reply.toArray());
      if (bytes.length < 2 ** 21) return response.end(bytes);
      response.write(bytes.subarray(0, -1000));
      await released;
      response.end(bytes.subarray(-1000));
    });
  onTestFinished(release);
  return release;
}

const LARGE = () => ({ files: { large: randomBytes(3 * 2 ** 20) } });

describe.each(engines)('on $name', (engine) => {
  const stack = useStackOn(engine);

  it("a user's login pulls a private image, and opens it to nobody else", async () => {
    const image = await locked.push(undefined, { index: true });
    const [ada, eve] = [await stack.user(), await stack.user()];
    expect(await refusalOf(ada, image.reference)).toMatch(
      new RegExp(`^422 container_image: .* could not be pulled: .*reprise registry login ${locked.address}$`),
    );
    await logIn(ada, 'ada');
    const { request, container } = await ada.run(readMark(image.reference));
    expect(await ada.files(request.output_uuid)).toEqual({ mark: image.mark });

    const { Id } = await engine.docker.getImage(image.pullable).inspect();
    const names = [
      image.reference,
      image.pullable,
      container.container_image,
      Id,
      Id.slice(7, 19),
      Id.slice(7),
    ];
    for (const name of new Set(names))
      for (const pull of ['missing', 'never'])
        expect(await refusalOf(eve, name, { pull }), `${name} ${pull}`).toMatch(
          /^422 container_image: no executor has/,
        );
    expect(await refusalOf(eve, image.pullable, { pull: 'always' })).toMatch(/^422 container_image: /);
    expect(await refusalOf(stack.admin, Id)).toMatch(/^422 container_image: no executor has/);

    for (const name of [image.reference, image.pullable, container.container_image, Id])
      for (const pull of ['missing', 'never'])
        expect((await ada.submit(readMark(name, { pull }))).container_uuid).toBe(container.uuid);
    const bob = await loggedIn(stack, 'bob');
    expect((await bob.submit(readMark(image.reference))).container_uuid).toBe(container.uuid);

    // An engine that has an image does not download it again, so a registry with its manifest alone can claim it.
    const manifest = await fetch(
      `http://${locked.registry.address}/v2/${image.name.split(':')[0]}/manifests/${image.pullable.split('@')[1]}`,
      {
        headers: { ...locked.registry.headers, accept: 'application/vnd.oci.image.manifest.v1+json' },
      },
    );
    const body = Buffer.from(await manifest.arrayBuffer());
    forged.intercept = ({ url }, response) =>
      url.includes('/blobs/')
        ? response.writeHead(404).end()
        : response.writeHead(200, Object.fromEntries(manifest.headers)).end(body);
    for (const pull of ['missing', 'missing', 'never', 'always'])
      expect(await refusalOf(eve, `${forged.address}/claimed:1`, { pull })).toMatch(/^422 container_image: /);
  });

  it("an image that the executor's own configuration can pull is open to all", async () => {
    const [image, pulledBefore] = [await locked.push(), await locked.push()];
    const [ada, eve] = [await loggedIn(stack, 'ada'), await stack.user()];
    expect(await markOf(ada, pulledBefore.reference)).toBe(pulledBefore.mark);

    stack.configure({ auths: { [`http://${locked.address}/v2/`]: { auth: basic('operator') } } });
    expect(await markOf(eve, image.reference)).toBe(image.mark);
    expect(await markOf(eve, pulledBefore.reference)).toBe(pulledBefore.mark);
    expect(await markOf(eve, pulledBefore.pullable, { pull: 'never' })).toBe(pulledBefore.mark);
  });

  it('`latest` that is pushed anew runs with pull always, and from then on', async () => {
    const name = `moving-${randomText(8)}`;
    const first = await open.push(name);
    const reference = `${open.address}/${name}`;
    expect(await refusalOf(stack.admin, reference, { pull: 'never' })).toBe(
      `422 container_image: no executor has the image "${reference}", and pull is never`,
    );
    const { container } = await stack.admin.run(readMark(reference));
    expect((await stack.admin.submit(readMark(reference, { pull: 'always' }))).container_uuid).toBe(
      container.uuid,
    );

    const second = await open.push(name);
    open.calls.length = 0;
    expect(await markOf(stack.admin, reference)).toBe(first.mark);
    expect(open.calls).toEqual([]);
    const run = ['run', '--image', reference, '--pull', 'always', '--', 'cat', '/mark'];
    expect((await stack.admin.cliOk(run)).stdout).toBe(second.mark);
    expect(await markOf(stack.admin, reference, { pull: 'never' })).toBe(second.mark);
  });

  it('a name that is like the end of a pulled one, or a tag of the operator, is not changed by a pull', async () => {
    const name = `kept-${randomText(8)}`;
    const pushed = await open.push(`${name}:1`);
    await engine.docker.getImage(servers.image).tag({ repo: `${open.address}/${name}`, tag: '1' });
    expect(await markOf(stack.admin, pushed.reference, { pull: 'always' })).toBe(pushed.mark);

    const isShell = job('[ ! -e /mark ]', { container_image: pushed.reference });
    expect((await stack.admin.run(isShell)).container.exit_code).toBe(0);
    expect(await refusalOf(stack.admin, `${name}:1`, { pull: 'never' })).toMatch(/^422 .*no executor has/);
  });

  it.each([429, 503])('%i from a registry is a 503, with a login or without', async (status) => {
    const ada = await loggedIn(stack, 'ada');
    for (const front of [open, locked]) {
      front.intercept = ({ url }, response) =>
        url === '/v2/' ? response.end() : response.writeHead(status, { 'retry-after': '0' }).end();
      expect(await refusalOf(ada, `${front.address}/busy:1`)).toMatch(/^503 /);
    }
  });

  it("a pull's progress shows while the image is resolved, and while a container's executor pulls", async () => {
    const [first, second] = [await open.push(undefined, LARGE()), await locked.push(undefined, LARGE())];
    const [ada, eve] = [await loggedIn(stack, 'ada'), await stack.user()];
    const releases = [holdLayers(open), holdLayers(locked)];
    const runs = [first, second].map(({ reference }) =>
      ada.launch(['run', '--image', reference, '--', 'cat', '/mark']),
    );
    for (const run of runs) await run.printed(/reprise: Pulling 127\.0\.0\.1:\d+\/tool-/, 'stderr');

    await expect
      .poll(() => ada.get('/v1/pulls'))
      .toMatchObject({
        items: [{ image: first.reference, summary: expect.stringMatching(/: \d of \d layer/) }],
      });
    expect(await eve.get('/v1/pulls')).toEqual({ items: [] });
    const [, uuid] = await runs[1].printed(/request (\S+)/, 'stderr');
    await expect
      .poll(() => ada.containerOf({ uuid }))
      .toMatchObject({
        state: 'Locked',
        runtime_status: { activity: expect.stringMatching(/^Pulling .*: \d of \d layer/) },
      });

    for (const release of releases) release();
    expect((await Promise.all(runs.map(({ ended }) => ended))).map(({ stdout }) => stdout)).toEqual([
      first.mark,
      second.mark,
    ]);
    expect((await ada.containerOf({ uuid })).runtime_status).toEqual({});
    expect(await ada.get('/v1/pulls')).toEqual({ items: [] });
  });
});

describe('a login', () => {
  const helpers = folderWith({
    'docker-credential-test': `#!/bin/sh\necho '{"Username":"operator","Secret":"${PASSWORDS.operator}"}'`,
  });
  fs.chmodSync(path.join(helpers, 'docker-credential-test'), 0o755);
  const stack = useStackOn(classic, { PATH: `${helpers}:${process.env.PATH}`, REPRISE_LOG_LEVEL: 'debug' });

  it('is stored, listed and erased by the CLI, and its password is kept nowhere in the clear', async () => {
    const [image, ada] = [await locked.push(), await stack.user()];
    const login = ada.launch(['registry', 'login', `http://${locked.address}/`, '-u', 'ada'], {
      stdio: 'pipe',
    });
    login.child.stdin.end(`${PASSWORDS.ada}\n`);
    expect((await login.ended).code).toBe(0);
    expect((await ada.cliOk(['registry', 'list'])).stdout).toMatch(new RegExp(`${locked.address} +ada +20`));
    expect(await stack.admin.get('/v1/registries')).toEqual({ items: [] });
    open.calls.length = 0;
    expect(await markOf(ada, image.reference)).toBe(image.mark);
    await markOf(ada, (await open.push()).reference);
    expect(open.calls.filter(({ headers }) => headers.authorization)).toEqual([]);

    locked.intercept = ({ headers }, response) =>
      response
        .writeHead(401, { 'www-authenticate': 'Basic realm="echo"', 'content-type': 'application/json' })
        .end(JSON.stringify({ errors: [{ code: 'DENIED', message: `not ${headers.authorization}` }] }));
    const echoed = await refusalOf(ada, image.reference, { pull: 'always' });
    expect(echoed).toMatch(/^422 .*with your login for .* answered 401: not Basic \*\*\*/);
    const stored = await stack.database(async (db) =>
      Promise.all((await db.collections()).map((collection) => collection.find().toArray())),
    );
    const everything = JSON.stringify([echoed, stored, stack.process.output]);
    for (const secret of [PASSWORDS.ada.split(/[ :]/)[2], basic('ada')])
      expect(everything).not.toContain(secret);

    locked.intercept = undefined;
    await ada.cliOk(['registry', 'logout', locked.address]);
    for (const name of [image.reference, image.pullable, image.id])
      expect(await refusalOf(ada, name)).toMatch(/^422 container_image: no executor has/);
    const counts = await stack.database((db) =>
      Promise.all(['registry_logins', 'image_grants'].map((name) => db.collection(name).countDocuments())),
    );
    expect(counts).toEqual([0, 0]);
  });

  it('is refused with the name of the field at fault, and never its value', async () => {
    const refusal = (body, host = 'registry.example') =>
      stack.admin.refusal('PUT', `/v1/registries/${host}`, body);
    const good = { username: 'ada', password: 'sesame' };
    expect(await refusal({ ...good, password: 123456 })).toBe('422 password: must be text that is not empty');
    expect(await refusal({ ...good, password: 'x'.repeat(20_000) })).toBe(
      '422 password: is longer than the limit of 16 KiB',
    );
    expect(await refusal({ password: 'sesame' })).toMatch(/^422 username: is required/);
    expect(await refusal({ ...good, username: 'a:b' })).toMatch(/^422 username: /);
    expect(await refusal({ ...good, identity_token: 't' })).toMatch(/^422 identity_token: /);
    expect(await refusal(good, 'ada')).toMatch(/^422 registry: must be a host/);
    expect(await refusal('{"username": "ada", "password": "sesame" "more"}')).not.toContain('sesame');
    expect(await stack.admin.refusal('DELETE', '/v1/registries/registry.example')).toMatch(/^404 /);
    expect(await refusalOf(stack.admin, servers.image, { pull: 'Always' })).toMatch(
      /^422 pull: must be one of/,
    );
  });

  it("can come from the executor's credential helper", async () => {
    const image = await locked.push();
    stack.configure({ credsStore: 'absent' });
    expect(await refusalOf(stack.admin, image.reference)).toContain(
      'docker-credential-absent is not on the PATH',
    );
    stack.configure({ credsStore: 'absent', credHelpers: { [locked.address]: 'test' } });
    expect(await markOf(stack.admin, image.reference)).toBe(image.mark);
  });

  it('gives a tag a meaning for its user alone, and takes no image from others', async () => {
    const name = `moving-${randomText(8)}:1`;
    const [ada, bob, eve] = [await loggedIn(stack, 'ada'), await loggedIn(stack, 'bob'), await stack.user()];
    const first = await locked.push(name);
    expect(await markOf(bob, first.reference)).toBe(first.mark);
    const second = await locked.push(name);
    expect(await markOf(ada, first.reference)).toBe(second.mark);
    expect(await markOf(bob, first.reference)).toBe(first.mark);
    expect(await markOf(bob, first.reference, { pull: 'always' })).toBe(second.mark);

    // One copy is put behind a login after the executor has pulled the image, and one before.
    const [pulled, later] = [await open.push(), await open.push()];
    await markOf(eve, pulled.reference);
    for (const { mark } of [pulled, later])
      await markOf(ada, (await locked.push(undefined, { mark })).reference);
    expect(await markOf(eve, pulled.id, { pull: 'never' })).toBe(pulled.mark);
    expect(await markOf(eve, later.reference)).toBe(later.mark);
  });

  it('counts for BatchX, applications and pipelines', async () => {
    const config = {
      Labels: { 'io.batchx.manifest-10': JSON.stringify(manifestOf('private/tool')) },
      Cmd: ['sh', '-c', 'echo {} > /batchx/output/output.json'],
    };
    const image = await locked.push(undefined, { config });
    const [ada, eve] = [await loggedIn(stack, 'ada'), await stack.user()];
    await ada.post('/batchx/v1/images', { image: image.reference });
    const toolJob = await ada.post('/batchx/v1/jobs', { image: 'private/tool:1.0.0', input: {} });
    expect((await ada.finished(toolJob)).container.exit_code).toBe(0);

    const service = {
      name: 'private',
      version: '1',
      components: [
        {
          name: 'a',
          number_of_containers: 1,
          launch_command: 'true',
          artifact: { id: image.id, type: 'DOCKER' },
          resource: { cpus: 1, memory: '64' },
        },
      ],
    };
    const folder = folderWith({
      'Yarnfile.json': JSON.stringify(service),
      'pipeline.yaml': `image: ${image.pullable}\npull: always\nsteps:\n  read:\n    run: cp /mark /out/\n`,
    });
    const outputOf = async (user, ...args) => Object.values(await user.cli(args, { cwd: folder })).join('\n');
    expect(await eve.refusal('POST', '/batchx/v1/images', { image: image.id })).toMatch(
      /^422 image: no executor has/,
    );
    expect(await outputOf(eve, 'app', 'validate', 'Yarnfile.json')).toContain('no executor has the image');
    expect(await outputOf(ada, 'app', 'validate', 'Yarnfile.json')).not.toContain(
      'no executor has the image',
    );
    expect(await outputOf(eve, 'submit', 'pipeline.yaml')).toContain('could not be pulled');
    await ada.cliOk(['submit', 'pipeline.yaml'], { cwd: folder });
  });

  it("reaches a second executor only for its user's work, and the image stays private there", async () => {
    const far = await Executor.enrol(stack, 'far', { DOCKER_HOST: containerd.url, DOCKER_CONFIG: scratch() });
    onTestFinished(() => far.stop('SIGKILL'));
    // Otherwise the containerd store would skip the shell image's layer, and could not give a copy.
    const image = await locked.push(undefined, { gzip: false });
    const [ada, bob, eve] = [await loggedIn(stack, 'ada'), await loggedIn(stack, 'bob'), await stack.user()];
    const queued = await ada.submit(readMark(image.reference, on('far')));
    const joined = await bob.submit(readMark(image.reference, on('far')));
    expect(joined.container_uuid).toBe(queued.container_uuid);
    expect(await refusalOf(eve, image.id, on('far'))).toMatch(/^422 /);
    await ada.post(`container_requests/${queued.uuid}/cancel`);

    locked.calls.length = 0;
    await far.start();
    expect((await bob.finished(joined)).container.exit_code).toBe(0);
    expect(new Set(locked.calls.flatMap(({ headers }) => headers.authorization ?? []))).toEqual(
      new Set([`Basic ${basic('bob')}`]),
    );

    // With pull never, the first executor has to get its copy from the second.
    await stack.admin.post(`/v1/nodes/${far.uuid}/drain`);
    locked.calls.length = 0;
    expect(await markOf(bob, image.reference, { pull: 'never', use_existing: false })).toBe(image.mark);
    expect(locked.calls).toEqual([]);
    const { Id } = await containerd.docker.getImage(image.pullable).inspect();
    for (const name of [image.id, Id]) expect(await refusalOf(eve, name, { pull: 'never' })).toMatch(/^422 /);
  });

  it('keeps its image private after a restart, and ends when the registry no longer takes it', async () => {
    const image = await locked.push();
    const [ada, eve] = [await loggedIn(stack, 'ada'), await stack.user()];
    await markOf(ada, image.reference);
    Object.assign(stack.env, { REPRISE_REGISTRY_RECHECK_SECONDS: '0', REPRISE_PULL_STALL_SECONDS: '1' });
    await stack.restart();
    expect(await refusalOf(eve, image.id)).toMatch(/^422 container_image: no executor has/);
    expect(await markOf(ada, image.id)).toBe(image.mark);

    locked.intercept = (_, response) => response.writeHead(403).end();
    expect(await refusalOf(ada, image.id)).toMatch(/^422 container_image: no executor has/);
    open.intercept = () => undefined;
    expect(await refusalOf(eve, `${open.address}/silent:1`)).toMatch(/^503 .*did not move/);
  });
});
