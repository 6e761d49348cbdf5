// Calls every route that answers in JSON. The clients here check each reply, and each body that was accepted,
// against /openapi.json, so most tests need no assertion of their own.
import { beforeAll, describe, expect, it } from 'vitest';
import { KINDS } from '@reprise/domain';
import { SERVICES, waitForExecution, waitForService, ZOE } from '../../support/application-apis';
import { file, manifestOf, runJob, useBuilder } from '../../support/batchx-tools';
import { gated, job } from '../../support/client';
import { release } from '../../support/docker';
import { Conformance, JSON_LINES, JSON_TYPE } from '../../support/openapi';
import { scratch, servers } from '../../support/processes';
import { NatsClient } from '../../support/publisher';
import { refuseEvents, untilSetAside } from '../../support/set-aside';
import { useStack } from '../../support/stack';

const builder = useBuilder();
const stack = useStack({ REPRISE_APP_DEFAULT_IMAGE: servers.image, REPRISE_APP_STOP_SECONDS: '0' });
let conformance, admin, ada, nobody;

beforeAll(async () => {
  conformance = new Conformance(await stack.admin.get('/openapi.json'));
  admin = conformance.client(stack.admin);
  nobody = conformance.client({ url: stack.url });
});

const statusOf = async (client, method, path, body) => (await client.call(method, path, { body })).status;

/** No executor serves this partition, so only the test moves such a container. */
const byHand = (overrides) =>
  job('true', { scheduling_parameters: { partitions: ['by-hand'] }, ...overrides });

async function collectionWith(text) {
  const locator = (await ada.post('/v1/blocks', Buffer.from(text))).trim();
  return ada.post('collections', { manifest_text: `. ${locator} 0:${text.length}:word\n` });
}

it('the check finds an undeclared member, a missing member and a wrong null', () => {
  const link = { $ref: '#/components/schemas/TemporaryLink' };
  const good = { path: '/', expires_at: '2030-01-02T03:04:05Z' };
  expect(conformance.faults(link, good)).toEqual([]);
  expect(conformance.faults(link, { ...good, extra: 1 })).toEqual([
    'must NOT have additional properties extra',
  ]);
  expect(conformance.faults(link, { path: '/' })).toEqual(["must have required property 'expires_at'"]);
  expect(conformance.faults(link, { ...good, path: null })).toEqual(['/path must be string']);
});

// This comes first, because only an empty stack takes an import.
it('the reply to an import fits its schema', async () => {
  const archive = await fetch(`${stack.url}/v1/export`, {
    headers: { authorization: `Bearer ${admin.token}` },
  });
  await admin.post('/v1/import', new Uint8Array(await archive.arrayBuffer()));
});

describe('replies fit their schemas', () => {
  beforeAll(async () => void (ada = conformance.client(await stack.user('ada'))));

  it('for routes that need no token, and for signing in', async () => {
    for (const path of [
      '/healthz',
      '/openapi.json',
      'config',
      '/discovery/v1/apis/arvados/v1/rest',
      `${ZOE}/info`,
    ])
      await nobody.get(path);
    await ada.get('keep_services/accessible');
    for (const client of [ada, admin]) await client.get('/v1/status');
    const { path } = await ada.post('/v1/sign-in/links');
    expect(await nobody.post('/v1/sign-in', { code: path.split('code=')[1] })).toEqual({ token: ada.token });
  });

  it('for accounts, projects, links and repositories', async () => {
    const user = await admin.post('users', { username: 'bob' });
    const token = await admin.post('api_client_authorizations', { owner_uuid: user.uuid });
    const group = await ada.post('groups', { name: 'project' });
    const link = await ada.post('links', { link_class: 'tag', name: 'tagged' });
    const repository = await admin.post('repositories', { name: 'sources', fetch_url: scratch() });
    await ada.put(`groups/${group.uuid}`, { description: 'Changed' });
    await ada.put(`links/${link.uuid}`, { properties: { kept: [1] } });

    const made = {
      users: user,
      api_client_authorizations: token,
      groups: group,
      links: link,
      repositories: repository,
    };
    for (const [resource, { uuid }] of Object.entries(made)) {
      expect((await admin.get(resource)).items).toContainEqual(expect.objectContaining({ uuid }));
      await admin.get(`${resource}/${uuid}`);
    }
    for (const resource of ['users', 'api_client_authorizations']) await admin.get(`${resource}/current`);
    for (const resource of ['api_client_authorizations', 'links', 'repositories'])
      await admin.delete(`${resource}/${made[resource].uuid}`);
  });

  it("for users' limits", async () => {
    const user = `/v1/users/${(await admin.post('users', { username: 'limited' })).uuid}`;
    await admin.ok('PATCH', `${user}/limits`, { body: { vcpus: 2, storage: 1024, gpus: null } });
    expect((await admin.get(`${user}/limits`)).limits).toMatchObject({ vcpus: 2, gpus: null });
    for (const action of ['disable', 'enable']) await admin.post(`${user}/${action}`);
    await admin.ok('PATCH', '/v1/default-limits', { body: { weight: null } });
    await admin.get('/v1/default-limits');
  });

  it('for collections and their files', async () => {
    const [{ uuid, portable_data_hash: hash }, other] = [
      await collectionWith('one'),
      await collectionWith('two'),
    ];
    for (const method of ['PUT', 'PATCH'])
      await ada.ok(method, `collections/${uuid}`, { body: { name: method } });
    for (const path of [
      'collections',
      `collections/${uuid}`,
      `collections/${hash}`,
      `/v1/collections/${uuid}/files`,
    ])
      await ada.get(path);
    await ada.get(`/v1/collections/${uuid}/download-link`, { path: 'word' });
    expect((await ada.get(`/v1/collections/${uuid}/diff/${other.uuid}`)).changed).toEqual(['word']);
    await ada.post(`collections/${uuid}/trash`);
    await ada.post(`collections/${uuid}/untrash`);
    await ada.delete(`collections/${uuid}`);
  });

  it('for a batch that is submitted, previewed, cancelled and read', async () => {
    const requests = [{ local_name: 'first' }, { local_name: 'second', group: 'last', after: ['first'] }];
    const { uuid } = await ada.post('/v1/batches', { name: 'two', defaults: byHand(), requests });
    await ada.post('/v1/batches/preview', { defaults: byHand(), requests });
    await ada.post(`/v1/batches/${uuid}/cancel`);
    for (const path of ['', `/${uuid}`, `/${uuid}/requests`, `/${uuid}/watch`])
      await ada.get(`/v1/batches${path}`);
  });

  it('for a request that runs, is reused, is withdrawn from reuse and runs again', async () => {
    const reading = async (text) => {
      const input = {
        kind: 'collection',
        portable_data_hash: (await collectionWith(text)).portable_data_hash,
      };
      return job('cp /in/word /out', { environment: {}, mounts: { '/in': input } });
    };
    const attributes = await reading('first');
    const { container } = await ada.run(attributes);
    const [reused, changed] = [await ada.submit(attributes), await ada.submit(await reading('second'))];
    for (const { uuid } of [reused, changed]) {
      await ada.get(`/v1/requests/${uuid}/watch`);
      await ada.get(`container_requests/${uuid}`);
      await ada.get(`/v1/why/${uuid}`);
    }
    await ada.get('/v1/ids', { id: container.uuid.slice(12, 20) });
    await ada.get(`/v1/containers/${container.uuid}/log/crunch-run.txt/tail`);
    await ada.post(`/v1/containers/${container.uuid}/forget`, { reason: 'Wrong input' });
    expect((await ada.finished(await ada.post(`/v1/requests/${reused.uuid}/rerun`))).request.reused).toBe(
      false,
    );
  });

  it('for a draft, and a container that an administrator moves', async () => {
    const draft = await ada.submit(byHand({ state: 'Uncommitted' }));
    const path = `container_requests/${draft.uuid}`;
    await ada.post(`${path}/satisfy`);
    await ada.ok('PATCH', path, { body: { name: 'draft' } });
    const container = `containers/${(await ada.update(draft, { state: 'Committed', priority: 1 })).container_uuid}`;
    expect((await ada.get(`/v1/why/${draft.uuid}`)).verdict).toBe('waiting');

    await admin.post(`${container}/lock`);
    await admin.get(`${container}/auth`);
    await admin.post(`${container}/unlock`);
    await ada.post(`${path}/cancel`);
    await ada.get(`/v1/requests/${draft.uuid}/watch`);
    await ada.delete(path);
  });

  it("for a running container's own token", async () => {
    const secrets = { '/secret': { kind: 'text', content: 'sesame' } };
    const request = await ada.submit(gated('exit 3', { secret_mounts: secrets }));
    const container = await ada.until(request, 'Running');
    const own = conformance.client({ url: stack.url, token: stack.containerToken(container) });
    const path = `containers/${container.uuid}`;

    await own.get('containers/current');
    expect(await own.get(`${path}/secret_mounts`)).toMatchObject({ secret_mounts: secrets });
    await own.post(`${path}/progress`, { progress: 0.5 });
    for (const method of ['PUT', 'PATCH'])
      await own.ok(method, path, { body: { runtime_status: { activity: method } } });
    await release(container);
    await ada.finished(request);
  });

  it('for BatchX tools and jobs', async () => {
    const schema = {
      input: { type: 'object', properties: { count: { type: 'integer' } } },
      output: { type: 'object', properties: { result: file() } },
    };
    const manifest = manifestOf('lab/tool', { schema });
    await ada.post('/batchx/v1/validate', manifest);
    const script = `cd /batchx/output; echo > result; echo '{"result": "/batchx/output/result"}' > output.json`;
    await ada.post('/batchx/v1/images', { image: await builder.tool(manifest, script) });
    await ada.get('/batchx/v1/images', { name: 'lab/tool' });
    await ada.get('/batchx/v1/images/lab/tool');

    expect((await runJob(ada, { image: 'lab/tool', input: { count: 1 } })).output).toHaveProperty('result');
    const unplaced = await ada.post('/batchx/v1/jobs', { image: 'lab/tool', input: {}, vcpus: 64 });
    await ada.post(`/batchx/v1/jobs/${unplaced.uuid}/cancel`);
    await ada.get('/batchx/v1/jobs');

    expect([
      await statusOf(ada, 'POST', '/batchx/v1/validate', { name: 'lab/tool' }),
      await statusOf(ada, 'POST', '/batchx/v1/images', { image: servers.image }),
      await statusOf(ada, 'POST', '/batchx/v1/jobs', { image: 'lab/tool', input: { count: 'one' } }),
      await statusOf(ada, 'POST', '/batchx/v1/jobs', {}),
    ]).toEqual([422, 422, 422, 422]);
    await ada.delete('/batchx/v1/images/lab/tool:1.0.0');
  });

  const yarnfile = (name, rest) => ({
    name,
    version: '1',
    resource: { memory: '32' },
    components: [{ name: 'main', number_of_containers: 1, launch_command: `sleep 60${rest?.version ?? 1}` }],
    ...rest,
  });

  it('for YARN services', async () => {
    const path = `${SERVICES}/site`;
    await ada.post(SERVICES, yarnfile('site'));
    await ada.post(`${SERVICES}/saved`, yarnfile('saved', { state: 'STOPPED' }));
    await waitForService(ada, 'site', 'READY');
    for (const each of [`${SERVICES}/version`, SERVICES, `${SERVICES}/saved`]) await ada.get(each);
    expect(await ada.get(`${path}/component-instances`, { componentName: 'main' })).toHaveLength(1);

    await ada.put(`${path}/components/main`, { number_of_containers: 1 });
    await ada.put(path, yarnfile('site', { version: '2', state: 'UPGRADING' }));
    await ada.put(`${path}/component-instances`, [{ component_instance_name: 'main-0', state: 'UPGRADING' }]);
    await ada.put(`${path}/components`, [{ name: 'main', state: 'UPGRADING' }]);
    await ada.get(path);
    await ada.delete('/v1/applications/site/upgrade');
    await ada.delete(path);
  });

  it('for Zoe executions', async () => {
    const service = {
      name: 'web',
      image: servers.image,
      command: 'httpd -f -p 80',
      environment: [],
      volumes: [],
      monitor: true,
      essential_count: 1,
      total_count: 1,
      resources: { memory: { min: 2 ** 25, max: 2 ** 25 }, cores: { min: 0.1, max: 1 } },
      startup_order: 0,
      ports: [{ name: 'Site', url_template: 'http://{ip_port}/', protocol: 'tcp', port_number: 80 }],
    };
    const application = { name: 'web', version: 3, will_end: false, size: 1, services: [service] };
    await nobody.post(`${ZOE}/zapp_validate`, application);
    const { execution_id: id } = await ada.post(`${ZOE}/execution`, { name: 'web', application });
    const { services } = await waitForExecution(ada, id, 'running');

    await expect
      .poll(async () => (await ada.get(`${ZOE}/execution/endpoints/${id}`)).endpoints)
      .toHaveLength(1);
    for (const path of ['execution', `discovery/by_group/${id}/web`, `service/${services[0]}`])
      await ada.get(`${ZOE}/${path}`);
    await ada.get(`/v1/applications/${id}`);
    await ada.delete(`${ZOE}/execution/${id}`);
    await waitForExecution(ada, id, 'terminated');
    await ada.delete(`${ZOE}/execution/delete/${id}`);
  });

  it('for applications', async () => {
    const submission = (rest) => ({ format: 'yarn', document: yarnfile('life', rest) });
    await ada.post('/v1/applications/validate', submission());
    const { uuid } = await ada.post('/v1/applications', submission({ state: 'STOPPED' }));
    const path = `/v1/applications/${uuid}`;
    const watched = ada.get(`${path}/watch`);

    await ada.post(`${path}/start`);
    await ada.get(`/v1/why/${uuid}`);
    await waitForService(ada, 'life', 'READY');
    await ada.post(`${path}/flex`, { changes: [{ component: 'main', count: 1 }] });
    await ada.post(`${path}/upgrade`, submission({ version: '2' }));
    await ada.get('/v1/applications');
    await ada.post(`${path}/stop`);
    await ada.delete(path);
    expect(await watched).toContain('"destroyed"');
  });

  it('for registry logins and pulls', async () => {
    await ada.put('/v1/registries/registry.example', { username: 'ada', password: 'open sesame' });
    await ada.put('/v1/registries/localhost:5000', { identity_token: 'refresh' });
    expect((await ada.get('/v1/registries')).items).toHaveLength(2);
    await ada.delete('/v1/registries/registry.example');
    expect(await ada.get('/v1/pulls')).toEqual({ items: [] });
  });

  it('for executors', async () => {
    const path = `/v1/nodes/${stack.executor}`;
    await admin.post(`${path}/drain`, { reason: 'Repairs' });
    await admin.post(`${path}/undrain`);
    await admin.get(path);
    await admin.delete(`/v1/nodes/${(await admin.post('/v1/nodes', { name: 'spare' })).uuid}`);
    expect((await admin.get('/v1/nodes', { include_revoked: true })).items).toHaveLength(2);
  });

  it('for messages and objects that could not be handled', async () => {
    const publisher = await NatsClient.open(stack.clientEnv.REPRISE_NATS_PUBLISHER_URL);
    await publisher.publish('submit', 'not JSON').finally(() => publisher.nats.close());
    await expect.poll(async () => (await admin.get('/v1/poison')).items).toHaveLength(1);

    const request = await ada.submit(byHand({ state: 'Uncommitted' }));
    const lift = await refuseEvents(stack, request.uuid, 'RequestAssigned');
    await ada.update(request, { state: 'Committed', priority: 1 });
    await untilSetAside(admin, `reuse ${request.uuid}`);
    await lift();
    await admin.post('/v1/set-aside/retry', { uuid: request.uuid });
  });

  it('for lists, searches and the history of all that the tests above did', async () => {
    const lists = ['container_requests', 'containers', '/v1/requests', '/v1/events', '/v1/events/latest'];
    for (const path of [...lists, '/v1/overview', '/v1/usage', '/v1/usage/intervals', '/v1/shares'])
      await admin.get(path);
    await ada.get('container_requests', { select: ['uuid'], count: 'none' });
    for (const kind of KINDS) {
      const { items } = await admin.get('/v1/objects', { kind });
      for (const { uuid } of items.slice(0, 1)) {
        await admin.get(`/v1/objects/${uuid}`);
        await admin.get(`/v1/history/${uuid}`);
      }
    }
  });

  it('for maintenance', async () => {
    await admin.post('/v1/gc', { dry_run: true });
    expect((await admin.post('/v1/republish', { subject: 'again', to: 2 })).published).toBe(2);
    await admin.post('/v1/verify', undefined, { quick: true });
    await admin.post('/v1/simulate', { starts: true, remove_hosts: ['*'] });
    await admin.post('/v1/replay');
  });

  it("for every route's failure", async () => {
    for (const { method, path, security } of conformance.operations) {
      if (security) continue;
      const filled = path.replace('{locator}', '0'.repeat(32)).replace(/\{\w+\}/g, 'x');
      expect(await statusOf(nobody, method, filled), `${method} ${path}`).toBe(401);
    }
    expect([
      await statusOf(nobody, 'POST', `${ZOE}/zapp_validate`, {}),
      await statusOf(nobody, 'POST', '/v1/sign-in', {}),
      await statusOf(ada, 'POST', SERVICES, {}),
      await statusOf(ada, 'GET', `${SERVICES}/missing`),
      await statusOf(ada, 'POST', 'container_requests', { priority: -1 }),
      await statusOf(admin, 'POST', 'containers', {}),
    ]).toEqual([400, 422, 400, 404, 422, 403]);
  });
});

it('the tests above got a successful reply from every route that answers in JSON', () => {
  const expected = conformance.operations.flatMap(({ name, responses }) => {
    const [status, { content = {} }] = Object.entries(responses)[0];
    return JSON_TYPE in content || JSON_LINES in content ? `${name} ${status}` : [];
  });
  expect(expected.length).toBeGreaterThan(100);
  // Only the system creates containers, so this route has no success.
  expect(expected.filter((name) => !conformance.seen.has(name))).toEqual(['POST /arvados/v1/containers 200']);
});
