import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { Client } from '../support/client';
import { destroyApplications, waitForPage, waitForService, SERVICES } from '../support/application-apis';
import { CHECKOUT, filesIn, folderWith, servers } from '../support/processes';
import { useStack } from '../support/stack';

const KEYTAB = Buffer.from('\x05\x02\xff a key that stays out of the log', 'latin1');
const hdfsFiles = {
  '/user/ada/base.properties': 'kept=${SERVICE_NAME}\nsize=1\n',
  '/keys/ada.keytab': KEYTAB,
  '/apps/tool.tar.gz': execFileSync('tar', [
    '-cz',
    '-C',
    folderWith({ 'bin/tool': 'echo the tool ran\n' }),
    'bin',
  ]),
};

/** A name node, which redirects each read to itself as a data node. */
const hdfs = http.createServer((request, response) => {
  const { pathname, searchParams } = new URL(request.url, 'http://hdfs');
  const file = hdfsFiles[pathname.replace('/webhdfs/v1', '')];
  if (!file) response.writeHead(404).end('{}');
  else if (searchParams.get('user.name') !== 'ada') response.writeHead(403).end('{}');
  else if (searchParams.get('op') === 'GETFILESTATUS') response.end('{"FileStatus": {"type": "FILE"}}');
  else if (searchParams.has('datanode')) response.end(file);
  else response.writeHead(307, { location: `${request.url}&datanode=1` }).end();
});
await once(hdfs.listen(0, '127.0.0.1'), 'listening');
afterAll(() => hdfs.close());

const stack = useStack({
  REPRISE_EXECUTOR_VCPUS: '8',
  REPRISE_APP_DEFAULT_IMAGE: servers.image,
  REPRISE_WEBHDFS_URL: `http://127.0.0.1:${hdfs.address().port}`,
});
let ada;
beforeAll(async () => void (ada = await stack.user('ada')));
afterEach(() => destroyApplications(stack));

const service = (name, component = {}, rest = {}) => ({
  name,
  version: '1',
  resource: { memory: '32' },
  components: [{ name: 'main', launch_command: 'trap exit TERM; sleep 600 & wait', ...component }],
  ...rest,
});
const saved = (name, component) => service(name, component, { state: 'STOPPED' });
const answer = async (method, route, body, client = ada) => {
  const response = await client.call(method, SERVICES + route, { body });
  return [response.status, response.body];
};
const fileWith = (document) => path.join(folderWith({ Yarnfile: JSON.stringify(document) }), 'Yarnfile');
const instancesOf = ({ components }) =>
  components.flatMap(({ containers }) =>
    containers.map((each) => `${each.component_instance_name} v${each.version}`),
  );

describe('the YARN Service API', () => {
  it('answers with its own status codes and error shape', async () => {
    const accepted = {
      uri: `${SERVICES}/codes`,
      state: 'STOPPED',
      diagnostics: expect.stringContaining('Application ID'),
    };
    const refused = (code, text) => [
      code,
      { code: code === 404 ? 404004 : code, diagnostics: expect.stringContaining(text) },
    ];

    expect(await answer('POST', '/codes', saved('codes'))).toEqual([202, accepted]);
    expect(await answer('POST', '', saved('codes'))).toEqual(refused(400, 'name: you already have'));
    expect(await answer('POST', '', saved('other', { resource: { memory: '1G' } }))).toEqual(
      refused(400, 'components[0].resource.memory'),
    );
    expect(await answer('POST', '', saved('other', { run_privileged_container: true }))).toEqual(
      refused(400, 'privileged'),
    );
    expect(await answer('POST', '', '{"name": ')).toEqual(refused(400, 'line 1'));
    expect(await answer('GET', '')).toMatchObject([200, [{ name: 'codes', state: 'STOPPED', lifetime: -1 }]]);
    expect(await answer('GET', '/version')).toMatchObject([200, { version: '1.0.0' }]);
    expect(await answer('PUT', '/codes', { lifetime: 3600 })).toEqual([204, '']);
    expect(await answer('PUT', '/codes', await ada.get(`${SERVICES}/codes`))).toEqual([204, '']);
    expect(await answer('PUT', '/codes/components/main', { number_of_containers: 3 })).toMatchObject([
      200,
      {},
    ]);
    expect(await answer('PUT', '/codes/components/main', { name: 'other', number_of_containers: 1 })).toEqual(
      refused(400, 'name'),
    );
    expect(await answer('PUT', '/codes/components/none', { number_of_containers: 1 })).toEqual(
      refused(404, 'none'),
    );
    expect(await answer('GET', '/codes', undefined, await stack.user())).toEqual(refused(404, 'codes'));
    expect(await answer('GET', '/codes', undefined, new Client(stack.url))).toEqual(refused(401, ''));
    expect(await answer('DELETE', '/codes')).toEqual([204, '']);
    expect(await answer('DELETE', '/codes')).toEqual(refused(404, 'codes'));
  });

  it('takes the token as a password, imports a saved service, and shows the past', async () => {
    await ada.post(SERVICES, saved('store', { number_of_containers: 2 }));
    const { position } = (await ada.get(`/v1/history/${(await ada.get(`${SERVICES}/store`)).id}`)).items.at(
      -1,
    );
    await ada.put(`${SERVICES}/store`, {
      state: 'FLEX',
      components: [{ name: 'main', number_of_containers: -1 }],
    });
    await ada.post(SERVICES, saved('shop', { name: 'backend', artifact: { type: 'SERVICE', id: 'store' } }));
    const headers = { authorization: `Basic ${btoa(`ada:${ada.token}`)}` };

    expect((await ada.ok('GET', `${SERVICES}/shop?user.name=ada`, { headers })).components).toMatchObject([
      { name: 'main', number_of_containers: 1 },
    ]);
    expect((await ada.get(`${SERVICES}/store`, { as_of: position })).components[0].number_of_containers).toBe(
      2,
    );
    expect(
      JSON.parse((await ada.cliOk(['app', 'status', 'store', '--json', '--at', String(position)])).stdout)
        .components[0].essential,
    ).toBe(2);
  });

  it('gives a component its tarball, files and keytab from HDFS and from collections', async () => {
    const { uuid } = await ada.store({ 'a.json': '{"n": 1}', 'raw.txt': '${USER}\n' });
    const files = [
      {
        type: 'PROPERTIES',
        dest_file: 'p',
        src_file: 'base.properties',
        properties: { size: '${COMPONENT_INSTANCE_NAME}' },
      },
      { type: 'JSON', dest_file: 'j', src_file: `${uuid}/a.json` },
      { type: 'STATIC', dest_file: 's', src_file: `${uuid}/raw.txt` },
    ];
    const component = {
      artifact: { type: 'TARBALL', id: 'hdfs://elsewhere.invalid/apps/tool.tar.gz' },
      launch_command:
        'sh lib/bin/tool; cat conf/p conf/j resources/s > <LOG_DIR>/all; cat <LOG_DIR>/all; wc -c < $KRB5_KTNAME',
      restart_policy: 'NEVER',
      configuration: { files },
    };
    const document = service('inputs', component, {
      kerberos_principal: { keytab: 'hdfs:///keys/ada.keytab' },
    });
    expect(await ada.post('/v1/applications/validate', { format: 'yarn', document })).toEqual({
      warnings: [],
    });
    await ada.post(SERVICES, document);
    await waitForService(ada, 'inputs', 'SUCCEEDED');

    expect((await ada.cliOk(['app', 'logs', 'inputs', 'main-0'])).stdout).toBe(
      `the tool ran\nkept=inputs\nsize=main-0\n{\n  "n": 1\n}\n\${USER}\n${KEYTAB.length}\n`,
    );
    const log = JSON.stringify(await stack.events());
    for (const secret of [KEYTAB.toString('base64'), 'stays out of the log'])
      expect(log).not.toContain(secret);
    const [status, { diagnostics }] = await answer('POST', '', document, stack.admin);
    expect([status, diagnostics]).toEqual([400, expect.stringContaining('HDFS does not let root read')]);
  });

  it('upgrades the instances that it is told to, and then finishes', async () => {
    await ada.post(SERVICES, service('steps', { number_of_containers: 2 }));
    await waitForService(ada, 'steps', 'READY');
    await ada.put(
      `${SERVICES}/steps`,
      service('steps', { number_of_containers: 2 }, { version: '2', state: 'UPGRADING' }),
    );
    await ada.put(`${SERVICES}/steps/component-instances`, [
      { component_instance_name: 'main-1', state: 'UPGRADING' },
    ]);

    await expect
      .poll(() => ada.get(`${SERVICES}/steps/component-instances`, { containerState: 'READY' }))
      .toMatchObject([
        { component_name: 'main', containers: [{ component_instance_name: 'main-1', version: '2' }] },
      ]);
    expect(instancesOf(await ada.get(`${SERVICES}/steps`))).toEqual(['main-0 v1', 'main-1 v2']);

    await ada.put(`${SERVICES}/steps/components`, [{ name: 'main', state: 'UPGRADING' }]);
    await expect
      .poll(async () => instancesOf(await ada.get(`${SERVICES}/steps`)))
      .toEqual(['main-0 v2', 'main-1 v2']);
    await ada.put(`${SERVICES}/steps`, { state: 'STARTED' });
    await waitForService(ada, 'steps', 'READY');
  });
});

describe('reprise app', () => {
  it('launches the example, whose front fetches a page from another component', async () => {
    const example = filesIn(path.join(CHECKOUT, 'examples/applications'));
    const file = path.join(
      folderWith({ ...example, 'site.json': example['site.json'].replace('reprise-shell:1', servers.image) }),
      'site.json',
    );
    expect(await ada.cliOk(['app', 'validate', file])).toMatchObject({
      stdout: `${file} is a valid Yarnfile.\n`,
      stderr: '',
    });

    const { stdout } = await ada.cliOk(['app', 'launch', '--wait', file]);

    expect(await waitForPage(/Home page +(\S+)/.exec(stdout)[1])).toMatch(
      /This page comes from pages-[01] of site/,
    );
    expect(await waitForService(ada, 'site', 'READY')).toMatchObject({
      number_of_running_containers: 3,
      quicklinks: { 'Home page': 'http://front-0.site.ada.reprise.internal:8080/' },
      components: [
        { state: 'STABLE' },
        { containers: [{ state: 'READY', hostname: 'front-0.site.ada.reprise.internal' }] },
      ],
    });
  });

  it('flexes, upgrades, stops, starts and destroys', async () => {
    const app = async (...args) => JSON.parse((await ada.cliOk(['app', ...args, '--json', '--wait'])).stdout);
    const printing = (text) => ({ launch_command: `echo ${text}; trap exit TERM; sleep 600 & wait` });
    await app('launch', fileWith(service('any', printing('one'))), '--name', 'life');

    expect((await app('flex', 'life', 'main=+1')).instances).toHaveLength(2);
    expect(
      await app('upgrade', 'life', fileWith(service('any', printing('two'), { version: '2' }))),
    ).toMatchObject({ state: 'ready', version: '2' });
    expect((await ada.cliOk(['app', 'ls'])).stdout).toMatch(/yarn +ready +2\/2 .* life\n/);
    expect((await app('stop', 'life')).state).toBe('stopped');
    expect((await ada.cliOk(['app', 'logs', '-f', 'life'])).stdout.split('\n').sort()).toEqual([
      '',
      'main-0 | two',
      'main-1 | two',
    ]);
    expect((await app('start', 'life')).state).toBe('ready');
    expect((await app('destroy', 'life')).state).toBe('destroyed');
  });

  it('warns of an image, a GPU and a source file that the site lacks', async () => {
    const file = fileWith(
      service('needy', {
        artifact: { id: '127.0.0.1:1/missing' },
        resource: { additional: { 'yarn.io/gpu': { value: 64 } } },
        configuration: { files: [{ dest_file: 'a', src_file: 'link' }] },
      }),
    );
    fs.symlinkSync(
      path.join(folderWith({ private: 'text' }), 'private'),
      path.join(path.dirname(file), 'link'),
    );
    const { stderr } = await ada.cliOk(['app', 'validate', file]);

    for (const lack of ['HDFS has no file /user/ada/link', 'no executor has the image', 'gpus'])
      expect(stderr).toContain(lack);
    expect(await ada.cli(['app', 'launch', file])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('src_file: "link" cannot be read'),
    });
  });
});
