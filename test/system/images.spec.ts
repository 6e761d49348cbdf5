import { createHash, randomUUID } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import tar from 'tar-stream';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { job } from '../support/client';
import { docker } from '../support/docker';
import { servers } from '../support/processes';
import { useStack } from '../support/stack';

const stack = useStack();
const sha256 = (bytes) => `sha256:${createHash('sha256').update(bytes).digest('hex')}`;
const made = [];
let saved, base, user;

function tarOf(files) {
  const archive = tar.pack();
  for (const [name, content] of Object.entries(files)) archive.entry({ name }, content);
  archive.finalize();
  return buffer(archive);
}

/** An image that the engine has never had: the shell image, and a layer with `/mark`. */
async function newImage({ tags = null, tamper = false } = {}) {
  const mark = randomUUID();
  const layer = await tarOf({ mark });
  const { os, architecture, rootfs } = base.config;
  const config = JSON.stringify({
    os,
    architecture,
    config: { Cmd: ['cp', '/mark', '/out/mark'] },
    rootfs: { type: 'layers', diff_ids: [...rootfs.diff_ids, sha256(layer)] },
  });
  const layers = { ...base.layers, 'top.tar': tamper ? await tarOf({ mark: 'other' }) : layer };
  const manifest = JSON.stringify([{ Config: 'c.json', RepoTags: tags, Layers: Object.keys(layers) }]);
  const id = sha256(config);
  made.push(id);
  const archive = await tarOf({ ...layers, 'c.json': config, 'manifest.json': manifest });
  return { mark, id, ...(await user.store({ [`${id}.tar`]: archive })) };
}

const name = (client, image, linkClass, text, stamp = '2030-01-01T00:00:00Z') =>
  client.post('links', {
    link_class: linkClass,
    name: text,
    head_uuid: image.uuid,
    properties: { image_timestamp: stamp },
  });
const using = (image, overrides) => job('true', { container_image: image, ...overrides });
const resolved = async (reference, client = user) =>
  (await client.containerOf(await client.submit(using(reference, { priority: 0 })))).container_image;
const refusal = (reference, client = user) => client.refusal('POST', 'container_requests', using(reference));

beforeAll(async () => {
  user = await stack.user();
  saved = await buffer(await docker.getImage(servers.image).get());
  const files = {};
  const entries = tar.extract();
  entries.end(saved);
  for await (const entry of entries) files[entry.header.name] = await buffer(entry);
  const [{ Config, Layers }] = JSON.parse(files['manifest.json']);
  base = {
    config: JSON.parse(files[Config]),
    layers: Object.fromEntries(Layers.map((layer) => [layer, files[layer]])),
  };
});

afterAll(() => Promise.allSettled(made.map((id) => docker.getImage(id).remove({ force: true }))));

it("loads an archive that the engine lacks, and leaves the engine's tags alone", async () => {
  const before = (await docker.getImage(servers.image).inspect()).Id;
  const tag = `reprise-test-${randomUUID()}:1`;
  const image = await newImage({ tags: [tag] });
  const outputs = await Promise.all(
    [image.portable_data_hash, image.uuid].map((id) => user.outputOf(using(id, { command: null }))),
  );
  expect(outputs).toEqual([{ mark: image.mark }, { mark: image.mark }]);
  await expect(docker.getImage(tag).inspect()).rejects.toMatchObject({ statusCode: 404 });
  expect((await docker.getImage(servers.image).inspect()).Id).toBe(before);
});

it("gives an archive and the engine's copy of it one identity", async () => {
  const { portable_data_hash: hash } = await user.store({ 'shell.tar': saved });
  const request = job('true');
  const first = await user.run(request);
  const second = await user.run({ ...request, container_image: hash });
  expect(second.container.uuid).toBe(first.container.uuid);
});

it('resolves a tag to the newest image, and follows changes to links and collections', async () => {
  const [older, newer] = [await newImage(), await newImage()];
  const repository = '127.0.0.1:1/tool';
  expect(await refusal(repository)).toMatch(/^422 container_image: no executor has/);

  const link = await name(
    user,
    newer,
    'docker_image_repo+tag',
    `${repository}:latest`,
    '2031-01-01T00:00:00Z',
  );
  await name(user, older, 'docker_image_repo+tag', `${repository}:latest`);
  expect(await resolved(repository)).toBe(newer.portable_data_hash);
  await user.delete(`links/${link.uuid}`);
  expect(await resolved(`${repository}:latest`)).toBe(older.portable_data_hash);
  await user.delete(`collections/${older.uuid}`);
  expect(await refusal(repository)).toMatch(/^422 container_image: no executor has/);
});

it('resolves an image hash, and its prefixes', async () => {
  const image = await newImage();
  await name(user, image, 'docker_image_hash', image.id);
  for (const reference of [image.id, image.id.slice(0, 15), image.id.slice(7), image.id.slice(7, 19)])
    expect(await resolved(reference)).toBe(image.portable_data_hash);
});

it("lets nobody use, or be misled by, another user's images", async () => {
  const image = await newImage();
  const link = await name(user, image, 'docker_image_repo+tag', servers.image);
  const other = await stack.user();
  expect(await resolved(servers.image)).toBe(image.portable_data_hash);
  for (const client of [other, stack.admin])
    expect(await resolved(servers.image, client)).toMatch(/^sha256:/);
  for (const id of [image.uuid, image.portable_data_hash])
    expect(await refusal(id, other)).toBe(`422 container_image: the collection ${id} was not found`);
  await user.delete(`links/${link.uuid}`);
});

it('refuses a collection that is no image, and says why', async () => {
  const { uuid } = await user.store({ 'image.tar': 'text' });
  expect(await refusal(uuid)).toBe(
    `422 container_image: the collection ${uuid} is not an image: it is not an uncompressed tar archive`,
  );
});

it('runs nothing from an archive whose layers are not those that it names', async () => {
  const image = await newImage({ tamper: true });
  const { container } = await user.run(using(image.uuid, { container_count_max: 1 }));
  expect(container).toMatchObject({ state: 'Cancelled', started_at: null });
  expect(container.runtime_status.error).toMatch(/^The engine (did not load|made another image)/);
});
