import { createHash, randomUUID } from 'node:crypto';
import { beforeAll, describe, expect, it } from 'vitest';
import { job } from '../support/client';
import { useStack } from '../support/stack';

const stack = useStack();

const EMPTY_BLOCK = 'd41d8cd98f00b204e9800998ecf8427e+0';

/** Stores a collection. In its manifest, `<bytes>` stands for a block that holds those bytes. */
async function collection(manifest, client = stack.admin) {
  let text = manifest;
  for (const [placeholder, bytes] of manifest.matchAll(/<(.*?)>/g)) {
    const locator = await client.ok('PUT', `/${createHash('md5').update(bytes).digest('hex')}`, {
      body: bytes,
    });
    text = text.replace(placeholder, locator.trim());
  }
  return client.post('collections', { manifest_text: text });
}

const mountOf = ({ uuid }, path, more) => ({ kind: 'collection', uuid, path, ...more });

/** Gives a function that says which container a preview of one job gets with some mounts. */
function previewer(overrides) {
  const environment = { NONCE: randomUUID() };
  return async (mounts) =>
    (await stack.admin.submit(job('true', { priority: 0, environment, mounts, ...overrides })))
      .container_uuid;
}

describe('a folder with the files a, b and sub/c', () => {
  let uploaded;
  beforeAll(async () => {
    uploaded = await stack.admin.store({ a: 'AA', b: 'BB', 'sub/c': 'CC' });
  });

  it.each([
    ['in a block for each file', '. <AA> <BB> 0:2:a 2:2:b\n./sub <CC> 0:2:c\n', ''],
    ['in another order', './sub <CCBBAA> 0:2:c\n. <CCBBAA> 2:2:b 4:2:a\n', '/'],
    ['with a file in two blocks', '. <A> <ABBCC> 0:2:a 2:2:b 4:2:sub/c\n', '.'],
    ['inside a larger collection', '. <xAABBCC> 0:1:x 1:2:d/a 3:2:d/b 5:2:d/sub/c\n', './d//'],
  ])('is the same input %s', async (_, manifest, path) => {
    const containerFor = previewer();

    expect(await containerFor({ '/in/./': mountOf(await collection(manifest), path) })).toBe(
      await containerFor({ '/in': mountOf(uploaded) }),
    );
  });

  it.each([
    ['other bytes', '. <AABBCX> 0:2:a 2:2:b 4:2:sub/c\n'],
    ['the bytes divided differently', '. <AABBCC> 0:1:a 1:3:b 4:2:sub/c\n'],
    ['another name', '. <AABBCC> 0:2:a 2:2:b 4:2:sub/d\n'],
    ['an empty folder too', `. <AABBCC> 0:2:a 2:2:b 4:2:sub/c\n./empty ${EMPTY_BLOCK} 0:0:\\056\n`],
  ])('is not the same as one with %s', async (_, manifest) => {
    const containerFor = previewer();

    expect(await containerFor({ '/in': mountOf(await collection(manifest)) })).not.toBe(
      await containerFor({ '/in': mountOf(uploaded) }),
    );
  });

  it('is another input when it is writable', async () => {
    const containerFor = previewer();

    expect(await containerFor({ '/in': mountOf(uploaded, '', { writable: true }) })).not.toBe(
      await containerFor({ '/in': mountOf(uploaded) }),
    );
  });
});

it.each(['/in/data', 'stdin'])(
  'a file at %s is the same input, whatever its name and collection',
  async (target) => {
    const containerFor = previewer();
    const [one, other] = [
      await collection('. <xsame> 0:1:x 1:4:f\n'),
      await collection('./d <samey> 0:4:g 4:1:y\n'),
    ];
    const container = await containerFor({ [target]: mountOf(one, 'f') });

    expect(await containerFor({ [target]: mountOf(other, '/d/g') })).toBe(container);
    expect(await containerFor({ [target]: mountOf(other, '/d/y') })).not.toBe(container);
  },
);

it('an empty folder is the same input as the empty collection', async () => {
  const containerFor = previewer();
  const holder = await collection(`. <x> 0:1:x\n./empty ${EMPTY_BLOCK} 0:0:\\056\n`);

  expect(await containerFor({ '/in': mountOf(holder, 'empty') })).toBe(
    await containerFor({ '/in': { kind: 'collection' } }),
  );
});

it('an input that is too scattered to read is known by its part of the manifest', async () => {
  const containerFor = previewer();
  const scattered = Array(1001).fill('0:1:d/f').join(' ');
  const [one, other] = [
    await collection(`. <ab> ${scattered}\n`),
    await collection(`. <ab> 1:1:x ${scattered}\n`),
  ];
  const container = await containerFor({ '/in': mountOf(one, 'd') });
  const whole = await collection(`. <${'a'.repeat(1001)}> 0:1001:f\n`);

  expect(await containerFor({ '/in': mountOf(other, 'd') })).toBe(container);
  expect(await containerFor({ '/in': mountOf(whole) })).not.toBe(container);
});

it('a container with API access can read the rest of a collection, so that counts', async () => {
  const containerFor = previewer({ runtime_constraints: { vcpus: 1, ram: 2 ** 26, API: true } });
  const [one, other] = [await collection('. <fx> 0:1:f 1:1:x\n'), await collection('. <fy> 0:1:f 1:1:x\n')];

  expect(await containerFor({ '/f': mountOf(one, 'f') })).not.toBe(
    await containerFor({ '/f': mountOf(other, 'f') }),
  );
});

it("a result is reused from another user's collection, and is rerun from one's own", async () => {
  const [first, second] = [await stack.user(), await stack.user()];
  const base = job('cat /in > /out/copy');
  const reading = (source) => ({ ...base, mounts: { ...base.mounts, '/in': mountOf(source, 'f') } });
  const { container } = await first.run(reading(await collection('. <samex> 0:4:f 4:1:x\n', first)));
  const request = await second.submit(reading(await collection('. <ysame> 0:1:y 1:4:f\n', second)));
  expect(request).toMatchObject({ state: 'Final', container_uuid: container.uuid });

  const rerun = await second.finished(await second.post(`/v1/requests/${request.uuid}/rerun`));
  expect(rerun.request).toMatchObject({ reused: false, retry_on: 'infrastructure' });
  expect(rerun.container).toMatchObject({ output: container.output, fingerprint: container.fingerprint });
});
