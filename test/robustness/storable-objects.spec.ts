import fc from 'fast-check';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { Streams } from '@reprise/contracts';
import { Client, gated, job } from '../support/client';
import { release } from '../support/docker';
import { JSON_MAPS, KiB, LISTS, SEED, shapeOf, TEXT_MAPS, TEXTS, times } from '../support/extreme-values';
import { servers } from '../support/processes';
import { NatsClient } from '../support/publisher';
import { useStack } from '../support/stack';
import { manifestOf, useBuilder } from '../support/batchx-tools';

// Objects at the limits go through the log, the rows and a run. The last test takes them all through the feed
// and a replay. TEST_SEED picks other shapes.

const stack = useStack();
const builder = useBuilder();
let ada, natsClient;
beforeAll(async () => {
  ada = await stack.user('ada');
  natsClient = await NatsClient.open(stack.clientEnv.REPRISE_NATS_URL);
});
afterAll(() => natsClient.nats.close());

const numRuns = Number(process.env.TEST_RUNS ?? 1);
let seed = SEED * 100;
const NAME = '€'.repeat(1000);
const LAST_TIME = '9999-12-01T00:00:00.000000000Z';

/** Runs `test` on one choice of shapes, or on TEST_RUNS of them. A failure prints the shapes' names. */
const forShapes = (arbitraries, test) =>
  fc.assert(fc.asyncProperty(...arbitraries, test), { seed: seed++, numRuns, endOnFailure: true });

/** Compared as text, because a difference between megabytes is too slow to print. */
function expectHolds(record, attributes) {
  const differs = (name) => JSON.stringify(record[name]) !== JSON.stringify(attributes[name]);
  expect(Object.keys(attributes).filter(differs)).toEqual([]);
}

/** It is read alone and in a list as it was written, and a filter on the last key of its map finds it. */
async function expectStored(resource, uuid, attributes, map) {
  const key = map && Object.keys(attributes[map]).at(-1);
  const filters = [['uuid', '=', uuid], ...(map ? [[map, 'exists', key]] : [])];
  const { items } = await ada.post(resource, { filters }, { _method: 'GET' });

  expect(items.length).toBe(1);
  expectHolds(items[0], attributes);
  expectHolds(await ada.get(`${resource}/${uuid}`), attributes);
}

const REQUEST_FIELDS = {
  description: TEXTS,
  cwd: TEXTS,
  container_image: TEXTS,
  command: LISTS,
  output_glob: LISTS,
  output_storage_classes: LISTS,
  environment: TEXT_MAPS,
  properties: JSON_MAPS,
  output_properties: JSON_MAPS,
};

it.each(Object.entries(REQUEST_FIELDS))('a request that is filled by its %s', async (field, shapes) => {
  await forShapes([shapeOf(shapes)], async (shape) => {
    const attributes = { name: NAME, expires_at: LAST_TIME, [field]: shapes[shape](760 * KiB) };
    const { uuid } = await ada.submit(attributes);

    await expectStored('container_requests', uuid, attributes, field.match(/env.*|.*properties/)?.[0]);
  });
});

it('a queued request with the most partitions, filters and resources', async () => {
  const attributes = {
    scheduling_parameters: {
      partitions: times(40_000, (n) => `p${n}`),
      max_run_time: Number.MAX_SAFE_INTEGER,
    },
    runtime_constraints: { vcpus: Number.MAX_SAFE_INTEGER, ram: Number.MAX_SAFE_INTEGER },
    filters: times(100, (n) => [`environment.$${n}.`, 'not in', times(500, (item) => [item])]),
  };
  const request = await ada.submit(job('true', attributes));

  await ada.until(request, 'Queued');
  await expectStored('container_requests', request.uuid, attributes, 'scheduling_parameters');
});

it("a container that reports all it may, and an output that gets its properties and the request's", async () => {
  await forShapes([shapeOf(JSON_MAPS), shapeOf(TEXT_MAPS)], async (properties, status) => {
    const own = { description: TEXTS.letters(600 * KiB) };
    const request = await ada.submit(
      gated('true', {
        environment: Object.fromEntries(times(5000, (n) => [`$V.${n}`, '€'])),
        output_name: NAME,
        output_properties: own,
        runtime_constraints: { vcpus: 1, ram: 2 ** 26, API: true },
      }),
    );
    const container = await ada.until(request, 'Running');
    const self = new Client(stack.url, stack.containerToken(container));
    const path = `containers/${container.uuid}`;
    const reports = {
      output_properties: JSON_MAPS[properties](700 * KiB),
      runtime_status: TEXT_MAPS[status](320 * KiB),
    };
    for (const [name, value] of Object.entries(reports)) await self.put(path, { [name]: value });

    expect(await self.refusal('PUT', path, { runtime_status: { activity: TEXTS.letters(330 * KiB) } })).toBe(
      "413 runtime_status: makes the container's runtime_status and output_properties together larger than the limit of 1 MiB",
    );
    await release(container);
    const { output_uuid: output } = (await ada.finished(request)).request;
    await expectStored('containers', container.uuid, reports, 'output_properties');
    const merged = { type: 'output', container_request: request.uuid, ...reports.output_properties, ...own };
    await expectStored('collections', output, { name: NAME, properties: merged }, 'properties');
    expect((await ada.delete(`collections/${output}`)).is_trashed).toBe(true);
  });
});

it.each([
  ['collections', 'storage_classes_desired', LISTS, { name: '😀'.repeat(500), trash_at: LAST_TIME }],
  ['groups', 'description', TEXTS, { name: NAME }],
  ['links', 'name', { longest: () => NAME }, { link_class: NAME }],
])('%s that are filled by edits', async (resource, field, shapes, rest) => {
  await forShapes([shapeOf(shapes), shapeOf(JSON_MAPS)], async (first, second) => {
    const { uuid: owner_uuid } = await ada.post('groups', { name: crypto.randomUUID() });
    const attributes = { ...rest, owner_uuid, [field]: shapes[first](300 * KiB) };
    const properties = JSON_MAPS[second](715 * KiB);
    const { uuid } = await ada.post(resource, attributes);
    await ada.put(`${resource}/${uuid}`, { properties });

    await expectStored(resource, uuid, { ...attributes, properties }, 'properties');
    expect(
      await ada.refusal('PUT', `${resource}/${uuid}`, { properties: { a: TEXTS.letters(1020 * KiB) } }),
    ).toMatch(/^413 properties: makes the \w+'s attributes together larger than the limit of 1 MiB$/);
  });
});

it('a user, a token and a repository with the longest names and the last time', async () => {
  const user = await stack.user('u'.repeat(64));
  const token = await user.post('api_client_authorizations', { expires_at: LAST_TIME });
  const repository = { name: 'r'.repeat(128), fetch_url: `/${'€'.repeat(1999)}` };
  await stack.admin.post('repositories', repository);

  expect((await user.get('users')).items).toMatchObject([{ username: user.name }]);
  expect((await user.get(`api_client_authorizations/${token.uuid}`)).expires_at).toBe(LAST_TIME);
  expect((await stack.admin.get('repositories')).items).toMatchObject([repository]);
});

it('a tool with a full manifest', async () => {
  const manifest = manifestOf('t'.repeat(60), {
    title: TEXTS['surrogate pairs'](KiB),
    changeLog: TEXTS.letters(500 * KiB),
  });
  const image = await builder.build(['COPY manifest.json /batchx/manifest/', 'CMD ["true"]'], {
    files: { 'manifest.json': JSON.stringify(manifest) },
  });
  await ada.post('/batchx/v1/images', { image });

  expect((await ada.get('/batchx/v1/images')).items).toMatchObject([{ title: manifest.title }]);
});

it('an application with a full definition', async () => {
  const service = {
    name: 'a'.repeat(63),
    version: NAME,
    description: TEXTS['surrogate pairs'](100 * KiB),
    state: 'STOPPED',
    artifact: { id: servers.image, type: 'DOCKER' },
    resource: { memory: '32' },
    components: [
      {
        name: 'main',
        number_of_containers: 250,
        launch_command: 'true',
        configuration: { env: Object.fromEntries(times(20_000, (n) => [`V${n}`, ''])) },
      },
    ],
  };
  await ada.post('/app/v1/services', service);

  expectHolds(await ada.get(`/app/v1/services/${service.name}`), { description: service.description });
});

it('a refusal that quotes a long key reaches the client', async () => {
  const properties = { [TEXTS['escaped characters'](700 * KiB) + '\0']: 1 };

  expect(await ada.refusal('POST', 'links', { link_class: 'tag', properties })).toMatch(
    /^422 properties\[.{900,1000}: must not hold a NUL character$/,
  );
});

it('a request whose mounts outgrow a message when they are resolved is refused', async () => {
  const mounts = Object.fromEntries(times(4999, (n) => [`/${'m'.repeat(125)}${n}`, { kind: 'collection' }]));

  expect(await ada.refusal('POST', 'container_requests', job('true', { mounts }))).toMatch(
    /^413 mounts: .* the limit of 1000 KiB$/,
  );
});

it("a job whose engine's error quotes a very long path ends, with a short error", async () => {
  const cwd = `/${TEXTS['escaped characters'](740 * KiB)}`;
  const { container } = await ada.run(job('true', { cwd, container_count_max: 1 }));

  expect(container.state).toBe('Cancelled');
  expect(container.runtime_status.error.length).toBeLessThanOrEqual(20_000);
  expect(container.runtime_status.error).toContain('…');
});

it('all of them are published and replayed, and nothing is set aside', async () => {
  const { streams } = await natsClient.nats.jetstreamManager();
  const events = (await stack.events()).length;
  await expect
    .poll(async () => (await streams.info(Streams.events)).state.last_seq)
    .toBeGreaterThanOrEqual(events);

  await stack.admin.cliOk(['replay']);
  await stack.admin.cliOk(['verify']);
  expect(stack.process.output.stderr).not.toMatch(/set aside/i);
});
