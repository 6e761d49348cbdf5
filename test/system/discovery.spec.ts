import { once } from 'node:events';
import fs from 'node:fs';
import https from 'node:https';
import net from 'node:net';
import path from 'node:path';
import { json } from 'node:stream/consumers';
import { describe, expect, it } from 'vitest';
import { Client, gated, job } from '../support/client';
import { release } from '../support/docker';
import { launchCli } from '../support/processes';
import { useStack } from '../support/stack';

const stack = useStack();
const DISCOVERY = '/discovery/v1/apis/arvados/v1/rest';
const tlsFile = (name) => path.join(stack.dataDir, 'tls', name);

/** Over HTTPS, trusting the stack's certificate alone. */
async function securely(host, route) {
  const options = {
    ca: fs.readFileSync(tlsFile('cert.pem')),
    headers: { authorization: `Bearer ${stack.clientEnv.ARVADOS_API_TOKEN}` },
  };
  const [response] = await once(https.get(`https://${host}${route}`, options), 'response');
  return json(response);
}

describe('TLS', () => {
  it('is on the port of plain HTTP, and each caller is told its own way in', async () => {
    const host = stack.clientEnv.ARVADOS_API_HOST;
    expect((await securely(host, DISCOVERY)).rootUrl).toBe(`https://${host}/`);
    expect((await securely(host, '/arvados/v1/keep_services/accessible')).items).toMatchObject([
      { service_host: '127.0.0.1', service_port: Number(host.split(':')[1]), service_ssl_flag: true },
    ]);
    const anyone = new Client(stack.url);
    expect((await anyone.get(DISCOVERY)).rootUrl).toBe(`http://${host}/`);
    const headers = { 'x-forwarded-host': 'reprise.example', 'x-forwarded-proto': 'https' };
    expect((await anyone.ok('GET', 'config', { headers })).Services.Controller.ExternalURL).toBe(
      'https://reprise.example/',
    );
  });

  it('keeps its certificate, and stops in spite of a client that says nothing', async () => {
    const before = fs.readFileSync(tlsFile('cert.pem'), 'utf8');
    const silent = net.connect(new URL(stack.url).port, '127.0.0.1').on('error', () => undefined);
    await once(silent, 'connect');
    await stack.restart();
    expect(fs.readFileSync(tlsFile('cert.pem'), 'utf8')).toBe(before);
    expect(fs.statSync(tlsFile('key.pem')).mode & 0o777).toBe(0o600);
  });

  it("serves an operator's certificate, and names the setting that is wrong", async () => {
    const env = { REPRISE_TLS_CERT: tlsFile('cert.pem'), REPRISE_TLS_KEY: tlsFile('key.pem') };
    const gateway = await stack.serve(['gateway'], env);
    const config = await securely(new URL(gateway.url).host, '/arvados/v1/config').finally(() =>
      gateway.stop(),
    );
    expect(config.ClusterID).toBe('local');

    const wrong = { ...stack.serviceEnv(), ...env, REPRISE_TLS_KEY: tlsFile('cert.pem') };
    const { code, stderr } = await launchCli(['serve', 'gateway'], { env: wrong }).ended;
    expect(code).not.toBe(0);
    expect(stderr).toContain('REPRISE_TLS_CERT and REPRISE_TLS_KEY must be a certificate and its key');
  });

  it('puts nothing in client.env that other programs read', () => {
    const foreign = Object.keys(stack.clientEnv).filter((name) => !/^(REPRISE|ARVADOS)_/.test(name));
    expect(foreign).toEqual(['DOCKER_HOST']);
  });
});

it('has a route for each method in the discovery document', async () => {
  const { resources } = await stack.admin.get(DISCOVERY);
  const anyone = new Client(stack.url);
  for (const { id, httpMethod, path } of Object.values(resources).flatMap((each) =>
    Object.values(each.methods),
  )) {
    const { status } = await anyone.call(httpMethod, path.replace('{uuid}', 'x'));
    expect([id, status]).toEqual([id, id === 'arvados.configs.get' ? 200 : 401]);
  }
});

describe("a request's logs as WebDAV", () => {
  const propfind = (route, depth, client = stack.admin) =>
    client.call('PROPFIND', route, {
      headers: { ...(depth && { depth }), 'content-type': 'application/xml' },
      body: '<?xml version="1.0"?><propfind xmlns="DAV:"><allprop/></propfind>',
    });
  const listed = async (route, depth) => {
    const { status, body } = await propfind(route, depth);
    expect(status).toBe(207);
    return Array.from(body.matchAll(/<D:href>.*?\/log\/(.*?)<\/D:href>/g), ([, href]) => href);
  };

  it('lists attempts and their files, to the depth that is asked for', async () => {
    const request = await stack.admin.submit(gated('echo hello'));
    const container = await stack.admin.until(request, 'Running');
    const [root, folder] = [`container_requests/${request.uuid}/log`, `${container.uuid}/`];
    const files = ['stdout.txt', 'stderr.txt', 'crunch-run.txt'].map((name) => folder + name);
    expect(await listed(root, '0')).toEqual(['']);
    expect(await listed(`${root}/`, '1')).toEqual(['', folder]);
    expect(await listed(`${root}/${folder}`, '1')).toEqual([folder, ...files]);

    await release(container);
    await stack.admin.finished(request);
    expect(await listed(root)).toEqual(['', folder, ...files, `${folder}crunchstat.txt`]);
    const text = await stack.admin.get(`${root}/${files[0]}`);
    expect((await propfind(`${root}/${files[0]}`, '0')).body).toContain(
      `<D:getcontentlength>${text.length}<`,
    );
    expect((await propfind(`${root}/${folder}other.txt`)).status).toBe(404);
    expect((await propfind(root, '1', await stack.user())).status).toBe(404);
    expect((await stack.admin.call('OPTIONS', `${root}/`)).headers.get('dav')).toBe('1');
  });

  it('has no files before the container runs', async () => {
    const request = await stack.admin.submit(job('true', { priority: 0 }));
    const { uuid } = await stack.admin.containerOf(request);
    expect(await listed(`container_requests/${request.uuid}/log`)).toEqual(['', `${uuid}/`]);
  });
});
