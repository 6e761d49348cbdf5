import { createHash } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { engineVariables, findEngine, NoEngineError, usualSockets } from './endpoint';

let home;
beforeEach(() => {
  home = fs.mkdtempSync(path.join(os.tmpdir(), 'endpoint-'));
  return () => fs.rmSync(home, { recursive: true });
});

function write(name, content) {
  const file = path.join(home, name);
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(file, typeof content === 'string' ? content : JSON.stringify(content));
  return file;
}

const idOf = (name) => createHash('sha256').update(name).digest('hex');
const addContext = (name, docker, config = '.docker') =>
  write(`${config}/contexts/meta/${idOf(name)}/meta.json`, { Name: name, Endpoints: { docker } });
const find = (env = {}, sockets = []) => findEngine({ HOME: home, ...env }, sockets);

async function listening(name) {
  const server = net.createServer().listen(path.join(home, name));
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  return server.address();
}

describe('finding the engine', () => {
  it('prefers DOCKER_HOST, then DOCKER_CONTEXT, then the current context, then a socket', async () => {
    const socket = await listening('usual.sock');
    const urlFor = async (env) => (await find(env, [socket])).url;
    addContext('current', { Host: 'unix:///current.sock' });
    addContext('chosen', { Host: 'unix:///chosen.sock' });
    write('.docker/config.json', { currentContext: 'current' });

    expect(await urlFor({ DOCKER_HOST: 'unix:///host.sock', DOCKER_CONTEXT: 'chosen' })).toBe(
      'unix:///host.sock',
    );
    expect(await urlFor({ DOCKER_HOST: '', DOCKER_CONTEXT: 'chosen' })).toBe('unix:///chosen.sock');
    expect(await urlFor({})).toBe('unix:///current.sock');
    expect(await urlFor({ DOCKER_CONTEXT: 'default' })).toBe(`unix://${socket}`);
  });

  it('reads contexts from DOCKER_CONFIG', async () => {
    addContext('../far', { Host: 'ssh://me@far:2222' }, 'other');
    write('other/config.json', `\uFEFF{"currentContext": "../far"}\r\n`);

    expect(await find({ DOCKER_CONFIG: path.join(home, 'other') })).toEqual({
      url: 'ssh://me@far:2222',
      namedBy: 'the Docker context "../far"',
    });
  });

  it.each(['', '{', 'null', '[]', '{"currentContext": 1}'])(
    'passes over the configuration %j',
    async (text) => {
      write('.docker/config.json', text);
      await expect(find()).rejects.toThrow(NoEngineError);
    },
  );

  it('names a damaged configuration, and quotes none of it, only if no engine answers', async () => {
    await expect(find()).rejects.toThrow(/or set DOCKER_HOST\.$/);
    const file = write('.docker/config.json', '{"currentContext": "a", "auths": sesame}');
    const socket = await listening('usual.sock');

    expect(await find({}, [socket])).toEqual({ url: `unix://${socket}` });
    await expect(find()).rejects.toThrow(`DOCKER_HOST. ${file} cannot be read as JSON, so no context`);
  });

  it('refuses a context that is missing or damaged, and does not take another engine', async () => {
    const sockets = [await listening('usual.sock')];
    await expect(find({ DOCKER_CONTEXT: 'a' }, sockets)).rejects.toThrow('has no Docker context "a"');
    const file = write(`.docker/contexts/meta/${idOf('a')}/meta.json`, '{');
    await expect(find({ DOCKER_CONTEXT: 'a' }, sockets)).rejects.toThrow(`${file} cannot be read`);
  });

  it('takes the first socket that accepts a connection', async () => {
    const [first, second] = [await listening('first.sock'), await listening('second.sock')];
    const dead = [path.join(home, 'missing.sock'), write('stale.sock', '')];

    expect(await find({}, [...dead, first, second])).toEqual({ url: `unix://${first}` });
    await expect(find({}, dead)).rejects.toThrow('No Docker engine answers');
  });

  it('looks for Docker before Podman, and for rootless engines in the runtime folder', () => {
    expect(usualSockets({ HOME: '/home/me', XDG_RUNTIME_DIR: '/run/me' })).toEqual([
      '/var/run/docker.sock',
      '/run/me/docker.sock',
      '/home/me/.docker/run/docker.sock',
      '/home/me/.docker/desktop/docker.sock',
      '/home/me/.colima/default/docker.sock',
      '/run/me/podman/podman.sock',
      '/run/podman/podman.sock',
    ]);
    expect(usualSockets({})).toContain(`/run/user/${process.getuid()}/podman/podman.sock`);
  });

  it.each([
    [{ DOCKER_HOST: 'unix://' }, 'unix:///var/run/docker.sock', undefined],
    [{ DOCKER_HOST: 'unix:///a', DOCKER_TLS_VERIFY: '1' }, 'unix:///a', undefined],
    [{ DOCKER_HOST: 'far:1234' }, 'tcp://far:1234', undefined],
    [{ DOCKER_HOST: 'tcp://[::1]' }, 'tcp://[::1]:2375', undefined],
    [{ DOCKER_HOST: 'tcp://far', DOCKER_TLS_VERIFY: 'yes' }, 'tcp://far:2376', true],
    [{ DOCKER_HOST: 'tcp://far:2376' }, 'tcp://far:2376', true],
    [{ DOCKER_HOST: 'tcp://far:2376', DOCKER_TLS: '1' }, 'tcp://far:2376', false],
  ])('reads %j', async (env, url, verify) => {
    const tls = verify === undefined ? undefined : { folder: path.join(home, '.docker'), verify };
    expect(await find(env)).toEqual({ url, namedBy: 'DOCKER_HOST', tls });
  });

  it.each(['fd://', 'tcp://', 'tcp://far:port', '/var/run/docker.sock'])(
    'refuses the address %s',
    (address) =>
      expect(find({ DOCKER_HOST: address })).rejects.toThrow('which DOCKER_HOST names, is not an address'),
  );

  it.each([true, false])("passes on a context's TLS settings as variables (verify: %s)", async (verify) => {
    addContext('far', { Host: 'tcp://far:1234', SkipTLSVerify: !verify });
    const folder = path.dirname(write(`.docker/contexts/tls/${idOf('far')}/docker/ca.pem`, ''));
    const expected = { url: 'tcp://far:1234', tls: { folder, verify } };

    const endpoint = await find({ DOCKER_CONTEXT: 'far' });
    expect(endpoint).toMatchObject(expected);
    expect(await find(engineVariables(endpoint))).toMatchObject(expected);
  });
});
