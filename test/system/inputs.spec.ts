import { randomUUID } from 'node:crypto';
import path from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { job } from '../support/client';
import {
  destroyApplications,
  waitForExecution,
  SERVICES,
  waitForService,
  ZOE,
} from '../support/application-apis';
import { filesIn, folderWith, scratch, servers } from '../support/processes';
import { NatsClient } from '../support/publisher';
import { useStack } from '../support/stack';
import { file, manifestOf, useBuilder } from '../support/batchx-tools';

const builder = useBuilder();
const stack = useStack();
let user, natsClient;
beforeAll(async () => {
  user = await stack.user();
  natsClient = await NatsClient.open(stack.clientEnv.REPRISE_NATS_PUBLISHER_URL);
});
afterAll(() => natsClient.nats.close());

const NAMES = ['constructor', '__proto__', 'toString', 'two words', 'crème brûlée', 'a.b.c', '$set'];
const keyedBy = (valueOf) => Object.fromEntries(NAMES.map((name) => [name, valueOf(name)]));
const odd = keyedBy((name) => `<${name}>`);
/** Matchers pass over a key called `__proto__`. */
const entries = (map) => Object.entries(map).sort();
const linesOf = (map) => Object.entries(map).map(([name, value]) => `${name}=${value}`);

/** The first process's, since a shell passes on only the names that it could set. */
const printEnvironment = `cat /proc/1/environ | tr '\\0' '\\n'`;

/** As Notepad saves "Unicode". */
const fromWindows = (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');
const SAVINGS = [
  (value) => Buffer.from(`\ufeff${JSON.stringify(value)}`),
  (value) => fromWindows(JSON.stringify(value, null, 2)),
  (value) => fromWindows(stringify(value)),
  (value) => Buffer.from(stringify(value).replaceAll('\n', '\r')),
];

describe('a request', () => {
  it('keeps odd names and keys, and is the same request however it is saved, over HTTP and NATS', async () => {
    const { portable_data_hash: hash } = await user.store(odd);
    const attributes = job(`cp -r /in/* /json /out; ${printEnvironment} > /out/environment`, {
      name: NAMES.join(' '),
      properties: { ...odd, deep: odd },
      environment: odd,
      output_properties: odd,
      mounts: {
        '/in': { kind: 'collection', portable_data_hash: hash },
        '/json': { kind: 'json', content: odd },
      },
    });
    const { request, container } = await user.run(attributes);
    const { environment, json, ...files } = await user.files(request.output_uuid);

    expect(environment.split('\n')).toEqual(expect.arrayContaining(linesOf(odd)));
    for (const kept of [files, JSON.parse(json), container.environment, request.properties.deep])
      expect(entries(kept)).toEqual(entries(odd));
    expect(entries((await user.get(`collections/${request.output_uuid}`)).properties)).toEqual(
      expect.arrayContaining(entries(odd)),
    );

    for (const save of SAVINGS) {
      const message = { id: randomUUID(), token: user.token, container_request: attributes };
      const { seq: sequence } = await natsClient.ask('reprise.requests.submit', save(message));
      const published = await user.reload(
        await natsClient.outcome({ id: message.id, token: user.token, sequence }),
      );
      for (const again of [await user.post('container_requests', save(attributes)), published]) {
        expect([again.container_uuid, again.name]).toEqual([container.uuid, attributes.name]);
        expect(JSON.stringify(again.properties)).toBe(JSON.stringify(attributes.properties));
      }
    }
  });

  it('is found by each odd key, and one without the key is not', async () => {
    const someone = await stack.user();
    const [{ uuid }, plain] = [await someone.submit({ properties: odd }), await someone.submit({})];
    const found = async (...filter) =>
      (await someone.get('container_requests', { filters: [filter] })).items.map((item) => item.uuid);

    for (const [name, value] of entries(odd)) {
      expect(await found(`properties.${name}`, '=', value), name).toEqual([uuid]);
      expect(await found(`properties.${name}`, 'exists', false), name).toEqual([plain.uuid]);
    }
  });

  it('with a syntax error is refused with the line and the column, over HTTP and NATS', async () => {
    const body = fromWindows('{\n  "name": “café”\n}');
    const cause =
      'line 2, column 11: is not valid JSON: invalid symbol; the line has curly quotes; type straight ones';

    expect(await user.refusal('POST', 'container_requests', body)).toBe(`400 body: ${cause}`);
    expect(await natsClient.send('submit', body)).toMatchObject({ field: 'body', cause });
  });
});

it('reprise run keeps odd names of files, folders and variables', async () => {
  const [cwd, output] = [folderWith({ 'mes données.v1/$x': 'found' }), scratch()];
  const script = `cp '/in put/$x' /out/é; ${printEnvironment} > /out/__proto__`;
  const options = [...linesOf(odd).flatMap((line) => ['--env', line]), '--input', 'mes données.v1:/in put'];
  await user.cliOk(
    ['run', '--image', servers.image, ...options, '--output', output, '--', 'sh', '-c', script],
    { cwd },
  );

  const [[, environment], [, copied]] = entries(filesIn(output));
  expect(copied).toBe('found');
  expect(environment.split('\n')).toEqual(expect.arrayContaining(linesOf(odd)));
});

describe('an application', () => {
  it('from a Yarnfile that Windows saved keeps its names, its numbers and its config files', async () => {
    const yarnfile = `version: 1.10\n${stringify({
      name: 'constructor',
      artifact: { id: servers.image },
      resource: { memory: 64 },
      components: [
        {
          name: 'prototype',
          restart_policy: 'NEVER',
          launch_command: `${printEnvironment}; cat conf/*.json; . conf/__proto__; echo "[$WHO]"`,
          configuration: {
            env: odd,
            files: [
              { type: 'JSON', dest_file: 'é $x.json', properties: odd },
              { type: 'ENV', dest_file: '__proto__', src_file: 'mes réglages.env' },
            ],
          },
        },
      ],
    })}`;
    const folder = folderWith({
      Yarnfile: fromWindows(yarnfile),
      'mes réglages.env': fromWindows('WHO=Zoë\n'),
    });
    await user.cliOk(['app', 'launch', path.join(folder, 'Yarnfile')]);
    const service = await waitForService(user, 'constructor', 'SUCCEEDED');
    const { stdout } = await user.cliOk(['app', 'logs', 'constructor']);
    const lines = stdout.replace(/^\S+ \| /gm, '').split('\n');

    expect(service.version).toBe('1.10');
    expect(entries(service.components[0].configuration.env)).toEqual(entries(odd));
    expect(lines).toEqual(
      expect.arrayContaining([...linesOf(odd).filter((line) => /^\w+=/.test(line)), '[Zoë]']),
    );
    const printed = lines.slice(lines.indexOf('{'), lines.indexOf('}') + 1).join('');
    expect(entries(JSON.parse(printed))).toEqual(entries(odd));
  });

  it('is not valid if a config file beside it has a syntax error, whose place is given', async () => {
    const files = [{ dest_file: 'app.json', src_file: 'app.json' }];
    const yarnfile = {
      name: 'a',
      version: '1',
      components: [{ name: 'b', launch_command: 'c', configuration: { files } }],
    };
    const cwd = folderWith({ Yarnfile: stringify(yarnfile), 'app.json': fromWindows('{\n  "a": 1,\n}') });

    expect(await user.cli(['app', 'validate', 'Yarnfile'], { cwd })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('["app.json"].src_file: line 3, column 1: is not valid JSON'),
    });
  });

  it("that is posted to YARN's API keeps a version that is written as a number", async () => {
    const rest = `"artifact": {"id": "${servers.image}"}, "components": [{"name": "web"}]`;
    await user.post(SERVICES, `{"name": "saved", "state": "STOPPED", "version": 2.0, ${rest}}`);
    expect((await user.get(`${SERVICES}/saved`)).version).toBe('2.0');
  });

  it('from a ZApp that Windows saved keeps its names', async () => {
    const name = 'crème $brûlée v1.0';
    const service = {
      name: 'constructor',
      image: servers.image,
      command: `sh -c ${JSON.stringify(printEnvironment)}`,
      environment: [...entries(odd), ['NAME', '{execution_name} {constructor}']],
      monitor: true,
      essential_count: 1,
      total_count: 1,
      resources: { memory: { min: 2 ** 26, max: 2 ** 26 } },
      startup_order: 0,
      ports: [],
    };
    const application = { name, version: 3, will_end: true, size: 1, services: [service] };
    const { execution_id: id } = await user.post(`${ZOE}/execution`, SAVINGS[2]({ name, application }));
    const execution = await waitForExecution(user, id, 'terminated');
    const log = await user.get(`${ZOE}/service/logs/${execution.services[0]}`);

    expect(execution.name).toBe(name);
    expect(log.replace(/^\S+ /gm, '').split('\n')).toEqual(
      expect.arrayContaining([...linesOf(odd), `NAME=${name} {constructor}`]),
    );
    await destroyApplications(stack);
  });
});

it('a BatchX job keeps the odd keys and file names of an input that Windows saved', async () => {
  const message = { type: 'object', required: NAMES, properties: keyedBy(() => file()) };
  const script = `cd /batchx/output; cp -r ../input/* .; sed 's,/batchx/input,/batchx/output,g' input.json > output.json`;
  const manifest = manifestOf('é/$tool.v1', { schema: { input: message, output: message } });
  await user.post('/batchx/v1/images', { image: await builder.tool(manifest, script) });
  const [cwd, output] = [
    folderWith({ ...odd, 'input.yaml': SAVINGS[2](keyedBy((name) => name)) }),
    scratch(),
  ];

  const { stdout } = await user.cliOk(['bx', 'run', '--json', manifest.name, 'input.yaml', '-o', output], {
    cwd,
  });
  const saved = filesIn(output);
  const contents = entries(JSON.parse(stdout).output).map(([key, reference]) => [
    key,
    saved[reference.replace(/^.*?\/output\//, '')],
  ]);
  expect(contents).toEqual(entries(odd));

  const refused = await user.call('POST', '/batchx/v1/jobs', { body: { image: manifest.name, input: {} } });
  expect(refused.body.faults.map(({ message }) => message)).toEqual(NAMES.map(() => 'is required'));
});
