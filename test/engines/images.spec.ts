import fs from 'node:fs';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { Settings } from '@reprise/platform';
import { Engine } from '../../apps/executor/src/docker/engine/engine';
import { configDigestOf } from '../../apps/executor/src/docker/images/config-digest';
import { manifestOf, runJob } from '../support/batchx-tools';
import { scratch } from '../support/processes';
import { useStack } from '../support/stack';
import { newImage, tarOf } from './support/archives';
import { classic, containerd, engines, podman, useExecutors } from './support/engines';

const stack = useStack();
useExecutors(stack);

const MiB = 2 ** 20;
const markOn = (engine, container_image, more) => engine.job('cat /mark', { container_image, ...more });
const stored = async (archive) => (await stack.admin.store({ 'image.tar': archive })).portable_data_hash;

async function expectToRun(attributes, { mark }) {
  const { container } = await stack.admin.run(attributes);
  expect(container.runtime_status).toEqual({});
  expect(await stack.admin.log(container)).toContain(mark);
  return container;
}

/** The image as the log has it. */
async function recordedImage({ uuid }) {
  const { data } = (await stack.events()).find(({ stream }) => stream === uuid);
  return data.spec.image;
}

it('an image has one identity on every engine, so that a result made on one is reused on the others', async () => {
  const config = {
    User: '1:1',
    Env: ['A=1'],
    Entrypoint: ['env'],
    WorkingDir: '/tmp',
    Volumes: { '/data': {} },
    StopSignal: 'SIGINT',
  };
  const image = await newImage({ config });
  const containers = [];
  for (const engine of [containerd, podman, classic]) {
    const id = await engine.load(await image.archive());
    // By the recorded id first, while the executor has not come across the image.
    for (const reference of [image.id, image.id.slice(7, 19), image.tag, id])
      containers.push(await expectToRun(markOn(engine, reference, { environment: {} }), image));
    await engine.docker.getImage(id).remove({ force: true });
  }

  expect(new Set(containers.map(({ uuid }) => uuid)).size).toBe(1);
  expect(containers[0].container_image).toBe(image.id);
});

describe.each(engines)('on $name', (engine) => {
  const others = engines.filter((other) => other !== engine);

  it('an image that no registry has is recorded as such, and goes to the other engines', async () => {
    const image = await newImage();
    await engine.load(await image.archive(gzipSync));
    const containers = await Promise.all(others.map((other) => expectToRun(markOn(other, image.tag), image)));

    expect(await recordedImage(containers[0])).toEqual({ identity: expect.any(String), id: image.id });
  });

  it('a damaged archive is refused, and does not keep a good one from being loaded', async () => {
    const image = await newImage();
    const [damaged, good] = await Promise.all([
      image.archive(() => tarOf({ mark: 'other' })).then(stored),
      image.archive().then(stored),
    ]);

    expect((await stack.admin.run(markOn(engine, damaged))).container).toMatchObject({
      state: 'Cancelled',
      runtime_status: { error: expect.stringMatching(/archive is damaged|did not load the image/) },
    });
    await expectToRun(markOn(engine, good), image);
  });

  it("a BatchX manifest is read from an image's file, and the tool runs", async () => {
    const manifest = JSON.stringify(manifestOf(engine.name));
    const image = await newImage({
      files: { 'batchx/manifest/manifest.json': manifest },
      config: { Cmd: null, Entrypoint: ['sh', '-c', `echo '{"ran": true}' > /batchx/output/output.json`] },
    });
    await engine.load(await image.archive());

    expect(await stack.admin.post('/batchx/v1/images', { image: image.tag })).toMatchObject({
      name: engine.name,
      image_id: image.id,
    });
    expect((await runJob(stack.admin, { image: `${engine.name}:1.0.0`, input: {} })).output).toEqual({
      ran: true,
    });
  });

  it('an image counts against the cache with its unpacked size, and is removed past the limit', async () => {
    const image = await newImage({ files: { zeros: Buffer.alloc(16 * MiB) } });
    const container = await expectToRun(markOn(engine, await stored(await image.archive(gzipSync))), image);
    const cached = JSON.parse(
      fs.readFileSync(path.join(engine.executor.env.REPRISE_WORK_DIR, 'images.json'), 'utf8'),
    );
    const { id, bytes } = new Map(cached).get((await recordedImage(container)).identity);
    expect(bytes).toBeGreaterThan(16 * MiB);

    await engine.executor.stop();
    await engine.executor.start({ REPRISE_IMAGE_CACHE_BYTES: String(16 * MiB) });
    await expect.poll(() => engine.has(id)).toBe(false);
  });
});

it('the containerd store keeps nothing of an archive that only the engine finds damaged', async () => {
  const image = await newImage();
  const zstd = await stored(await image.archive(() => Buffer.from('28b52ffd00000000000000000000', 'hex')));
  const { container } = await stack.admin.run(markOn(containerd, zstd));

  expect(container.runtime_status.error).toContain('The engine did not load the image');
  await expectToRun(markOn(containerd, await stored(await image.archive())), image);
});

it("an executor that cannot read the containerd store's files finds an image's id in its archive", async () => {
  const image = await newImage({ files: { large: Buffer.alloc(5 * MiB) } });
  const found = await containerd.docker.getImage(await containerd.load(await image.archive())).inspect();
  const engine = await Engine.connect(new Settings({ DOCKER_HOST: containerd.url }));
  engine.info.DockerRootDir = scratch('empty');

  expect(found.Id).not.toBe(image.id);
  expect(await configDigestOf(engine, found)).toBe(image.id);
});
