import { once } from 'node:events';
import net from 'node:net';
import path from 'node:path';
import tls from 'node:tls';
import selfsigned from 'selfsigned';
import { expect, it, onTestFinished } from 'vitest';
import { execute } from '@reprise/local-servers';
import { findEngine, Settings } from '@reprise/platform';
import { Engine } from '../../apps/executor/src/docker/engine/engine';
import { job } from '../support/client';
import { cleanEnv, folderWith, scratch } from '../support/processes';
import { Stack } from '../support/stack';
import { classic, containerd, podman } from './support/engines';

/** A new configuration folder, and the `docker` command with it. */
function newConfiguration() {
  const env = { DOCKER_CONFIG: scratch('docker'), DOCKER_HOST: '', DOCKER_CONTEXT: '' };
  const docker = (args, more) => execute('docker', args, { env: { ...cleanEnv(), ...env, ...more } });
  const addContext = (name, endpoint) => docker(['context', 'create', name, '--docker', endpoint]);
  return { env, docker, addContext };
}

it('chooses the engine that the docker command chooses', async () => {
  const { env, docker, addContext } = newConfiguration();
  await addContext('current', `host=${podman.url}`);
  await addContext('other', `host=${containerd.url}`);
  await docker(['context', 'use', 'current']);

  for (const [more, engine] of [
    [{}, podman],
    [{ DOCKER_CONTEXT: 'other' }, containerd],
    [{ DOCKER_CONTEXT: 'other', DOCKER_HOST: classic.url }, classic],
  ]) {
    expect(await docker(['info', '--format', '{{.DockerRootDir}}'], more)).toContain(engine.folder);
    expect((await findEngine({ ...env, ...more }, [])).url).toBe(engine.url);
  }
});

it("reprise up runs jobs on the current context's engine", async () => {
  const { env, docker, addContext } = newConfiguration();
  await addContext('podman', `host=${podman.url}`);
  await docker(['context', 'use', 'podman']);
  const stack = new Stack(env);
  onTestFinished(() => stack.stop());
  await stack.start();

  expect(stack.clientEnv.DOCKER_HOST).toBe(podman.url);
  expect(await stack.admin.outputOf(job('ls /run/podman-init > /out/init'))).toEqual({
    init: '/run/podman-init\n',
  });
});

it("connects by TLS with a context's or the environment's certificates, and checks the engine's", async () => {
  const certificate = () =>
    selfsigned.generate([{ name: 'commonName', value: '127.0.0.1' }], {
      keyType: 'ec',
      algorithm: 'sha256',
      extensions: [{ name: 'subjectAltName', altNames: [{ type: 7, ip: '127.0.0.1' }] }],
    });
  const [server, client] = await Promise.all([certificate(), certificate()]);
  const options = { cert: server.cert, key: server.private, ca: client.cert, requestCert: true };
  const front = tls.createServer(options, (near) => {
    const far = net.connect(classic.url.slice('unix://'.length)).on('error', () => near.destroy());
    near
      .on('error', () => far.destroy())
      .pipe(far)
      .pipe(near);
  });
  onTestFinished(() => void front.close());
  await once(front.listen(0, '127.0.0.1'), 'listening');
  const DOCKER_HOST = `tcp://127.0.0.1:${front.address().port}`;
  const own = { 'cert.pem': client.cert, 'key.pem': client.private };
  const [trusting, distrusting] = [server, client].map(({ cert }) => folderWith({ ...own, 'ca.pem': cert }));
  const { env, addContext } = newConfiguration();
  const files = ['ca', 'cert', 'key'].map((name) => `${name}=${path.join(trusting, `${name}.pem`)}`);
  await addContext('secure', [`host=${DOCKER_HOST}`, ...files].join());
  const rootOf = async (settings) => (await Engine.connect(new Settings(settings))).info.DockerRootDir;

  for (const settings of [
    { ...env, DOCKER_CONTEXT: 'secure' },
    { DOCKER_HOST, DOCKER_CERT_PATH: trusting, DOCKER_TLS_VERIFY: '1' },
    { DOCKER_HOST, DOCKER_CERT_PATH: distrusting, DOCKER_TLS: '1' },
  ])
    expect(await rootOf(settings)).toContain(classic.folder);
  await expect(
    rootOf({ DOCKER_HOST, DOCKER_CERT_PATH: distrusting, DOCKER_TLS_VERIFY: '1' }),
  ).rejects.toThrow(/cannot be reached: .*certificate/);
});
