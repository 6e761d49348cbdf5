import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { text } from 'node:stream/consumers';
import { MongoClient } from 'mongodb';
import { afterAll, beforeAll, expect, it } from 'vitest';
import {
  checkPortOpen,
  Daemon,
  execute,
  freePort,
  MONGOD,
  NATS_SERVER,
  ensureProgram,
} from '@reprise/local-servers';
import { randomText } from '@reprise/platform';
import { filesIn, folderWith, launchCli, scratch, servers } from '../support/processes';
import { Services } from './support/services';

const services = new Services();
const [folder, password] = [scratch('tls'), `p${randomText(30)}`];
const [ca, cert, key, both] = ['ca.pem', 'cert.pem', 'key.pem', 'both.pem'].map((name) =>
  path.join(folder, name),
);
let core, url;

async function issueCertificate() {
  const create = (...args) =>
    execute('openssl', ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-days', '2', ...args], {
      cwd: folder,
    });
  await create('-subj', '/CN=Test authority', '-keyout', 'ca.key', '-out', ca);
  await create(
    ...['-subj', '/O=Test/CN=server', '-CA', ca, '-CAkey', 'ca.key', '-keyout', key, '-out', cert],
    ...['-addext', 'subjectAltName=IP:127.0.0.1,DNS:localhost', '-addext', 'basicConstraints=CA:FALSE'],
  );
  fs.writeFileSync(both, fs.readFileSync(cert, 'utf8') + fs.readFileSync(key, 'utf8'));
}

async function startServer(program, port, args) {
  const home = scratch(program.name);
  const command = await ensureProgram(program, { env: process.env, say() {} });
  const daemon = services.teardown.add(await Daemon.start(program.name, home, command, args(home)));
  await daemon.until(() => checkPortOpen(port));
  return daemon;
}

/** With a user who has only the role that the manual asks for. */
async function startMongo(port) {
  const keyFile = path.join(folder, 'replica.key');
  fs.writeFileSync(keyFile, password, { mode: 0o600 });
  const daemon = await startServer(MONGOD, port, (home) => [
    ...['--dbpath', home, '--port', String(port), '--bind_ip', '127.0.0.1', '--nounixsocket'],
    ...['--replSet', 'rs0', '--keyFile', keyFile, '--networkMessageCompressors', 'disabled'],
    ...['--setParameter', 'shutdownTimeoutMillisForSignaledShutdown=0', '--tlsMode', 'requireTLS'],
    ...['--tlsCertificateKeyFile', both, '--tlsCAFile', ca, '--tlsAllowConnectionsWithoutCertificates'],
  ]);
  const host = `127.0.0.1:${port}`;
  const run = async (login, command) => {
    const client = new MongoClient(`mongodb://${login}${host}`, {
      directConnection: true,
      tls: true,
      tlsCAFile: ca,
    });
    await client
      .db('admin')
      .command(command)
      .finally(() => client.close());
  };
  await run('', { replSetInitiate: { _id: 'rs0', members: [{ _id: 0, host }] } });
  await daemon.until(() => run('', { createUser: 'root', pwd: password, roles: ['root'] }));
  await run(`root:${password}@`, {
    createUser: 'reprise',
    pwd: password,
    roles: [{ role: 'readWrite', db: 'reprise' }],
  });
  return `mongodb://reprise:${password}@${host}/reprise?replicaSet=rs0&authSource=admin&tls=true`;
}

async function startNats(port) {
  await startServer(NATS_SERVER, port, (home) => [
    ...['--addr', '127.0.0.1', '--port', String(port), '--jetstream', '--store_dir', home],
    ...['--user', 'reprise', '--pass', password, '--tls', '--tlscert', cert, '--tlskey', key],
  ]);
  return `tls://reprise:${password}@127.0.0.1:${port}`;
}

beforeAll(async () => {
  await Promise.all([issueCertificate(), services.open()]);
  Object.assign(services.env, {
    REPRISE_MONGODB_URL: await startMongo(await freePort()),
    REPRISE_NATS_URL: await startNats(await freePort()),
    NODE_EXTRA_CA_CERTS: ca,
  });
  core = await services.serve(['projector', 'scheduler', 'reuse', 'intake', 'gateway', 'orchestrator'], {
    REPRISE_TLS_CERT: cert,
    REPRISE_TLS_KEY: key,
    REPRISE_PLAIN_HTTP: 'local',
  });
  url = core.url.replace('http:', 'https:');
  await services.serve(['executor'], { REPRISE_URL: url });
});
afterAll(() => services.stop());

const overTls = () => ({ env: { REPRISE_URL: url, NODE_EXTRA_CA_CERTS: ca } });

it('runs a job with TLS on every connection', async () => {
  const [input, output] = [folderWith({ note: 'sealed' }), scratch()];
  const options = ['--image', servers.image, '--input', `${input}:/in`, '--output', output];

  await core.client.cliOk(['run', ...options, '--', 'cp', '/in/note', '/out'], overTls());

  expect(filesIn(output)).toEqual({ note: 'sealed' });
});

it('needs no more of MongoDB than readWrite to replay, verify and export', async () => {
  for (const args of [['replay'], ['verify'], ['export', path.join(folder, 'backup.tar')]])
    expect(await core.client.cli(args, overTls())).toMatchObject({ code: 0 });
});

it('refuses plain HTTP from any address but its own', async () => {
  const from = async (localAddress) => {
    const [response] = await once(http.get(`${core.url}/healthz`, { localAddress }), 'response');
    return `${response.statusCode} ${await text(response)}`;
  };

  expect(await from('127.0.0.1')).toBe('200 {"status":"ok"}');
  expect(await from('127.0.0.2')).toMatch(/^403 .*https/);
});

it('talks to no server that it cannot check', async () => {
  const distrusting = { ...services.env, NODE_EXTRA_CA_CERTS: '' };
  const failure = async (env) => (await launchCli(['serve', 'reuse'], { env }).ended).stderr;

  const [nats, plain, mongodb, gateway] = await Promise.all([
    failure(distrusting),
    failure({ ...services.env, REPRISE_NATS_URL: services.nats.url.replace('nats:', 'tls:') }),
    failure({ ...distrusting, REPRISE_NATS_URL: services.nats.url }),
    core.client.cli(['export', path.join(folder, 'no.tar')], {
      env: { REPRISE_URL: url, NODE_EXTRA_CA_CERTS: '' },
    }),
  ]);

  expect(nats).toMatch(/Cannot use NATS .*certificate/);
  expect(plain).toMatch(/Cannot use NATS/);
  expect(mongodb).toMatch(/Cannot use MongoDB .*certificate/);
  expect(gateway.stderr).toMatch(/certificate/);
  expect(nats + mongodb).not.toContain(password);
});
