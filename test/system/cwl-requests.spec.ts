import { describe, expect, it } from 'vitest';
import { job } from '../support/client';
import { useStack } from '../support/stack';

// What the CWL runner sends. `npm run test:interop` has the runner itself.
const stack = useStack({ REPRISE_OUTPUT_MOUNTS: 'any', REPRISE_API_NETWORK: 'internet' });

const needing = (rest) => ({ runtime_constraints: { vcpus: 1, ram: 2 ** 26, ...rest } });

it('stages writable collections, text and json in the output, and saves them as they were left', async () => {
  const { uuid } = await stack.admin.store({ 'folder/a': 'a\n', 'folder/b': 'b\n', file: 'file\n' });
  const mounts = {
    '/out/work': { kind: 'collection', uuid, path: 'folder', writable: true },
    '/out/draft': { kind: 'collection', uuid, path: 'file', writable: true },
    '/out/note': { kind: 'text', content: 'note' },
    '/out/value': { kind: 'json', content: [1], exclude_from_output: true },
  };
  const script = 'cd /out; rm work/a; cat value >> work/b; mv draft final';

  expect(await stack.admin.outputOf(job(script, { mounts }))).toEqual({
    'work/b': 'b\n[1]',
    final: 'file\n',
    note: 'note',
  });
});

it('mounts a collection, and a folder in it, without copying either', async () => {
  const { uuid } = await stack.admin.store({ top: '', 'sub/inner': 'inner' });
  const mounts = {
    '/keep/c': { kind: 'collection', uuid },
    '/keep/c/sub': { kind: 'collection', uuid, path: 'sub' },
  };
  const script = 'ln -s /keep/c/sub/inner /out; grep /keep/c /proc/self/mountinfo > /out/mounted';

  expect(await stack.admin.outputOf(job(script, { mounts }))).toEqual({
    inner: 'inner',
    mounted: expect.stringMatching(/^.*\/cache\/.* \/keep\/c ro.*\n$/),
  });
});

describe("a mount's path", () => {
  it.each([
    ['may be percent-encoded', 'd%C3%A9%20j%C3%A0', '/dé jà'],
    ['is taken as it is, if the collection has it', 'a%20b', '/a%20b'],
    ['need not be valid percent-encoding', '100%', '/100%'],
  ])('%s', async (_, path, resolved) => {
    const { uuid } = await stack.admin.store({ 'dé jà/f': '', 'a%20b/f': '', 'a b/f': '', '100%/f': '' });
    const mounts = { '/in': { kind: 'collection', uuid, path } };
    const request = await stack.admin.submit(job('true', { priority: 0, mounts }));

    expect((await stack.admin.containerOf(request)).mounts['/in'].path).toBe(resolved);
  });

  it.each(['%2E%2E', 'd/%2E%2E', '%2F', 'd%2F', '%2E', '%00'])('cannot hide another in %s', async (path) => {
    const { uuid } = await stack.admin.store({ 'd/f': '' });
    const attributes = job('true', { mounts: { '/in': { kind: 'collection', uuid, path } } });

    expect(await stack.admin.refusal('POST', 'container_requests', attributes)).toMatch(
      /^422 mounts\["\/in"\]\.path: .* is not in the collection/,
    );
  });
});

it.each([
  [{ API: true }, true],
  [{ API: true, internet: false }, false],
  [{ API: false }, false],
])('with REPRISE_API_NETWORK=internet, %j has internet: %s', async (constraints, internet) => {
  const attributes = job('true', { priority: 0, ...needing(constraints) });
  const request = await stack.admin.submit(attributes);

  expect((await stack.admin.containerOf(request)).runtime_constraints.internet).toBe(internet);
  expect((await stack.admin.update(request, attributes)).etag).toBe(request.etag);
});

it("takes a step's attributes twice, and then a large output object as a property", async () => {
  const gpu = { stack: 'cuda', device_count: 1, driver_version: '12.0', hardware_target: ['8.0'], vram: 0 };
  const attributes = job('true', {
    ...needing({ gpu, keep_cache_disk: 2 ** 29 }),
    state: 'Uncommitted',
    properties: { cwl_input: { huge: 1e42, none: null } },
    secret_mounts: {},
    scheduling_parameters: { preemptible: true, max_run_time: 60 },
    output_storage_classes: ['default'],
  });
  const draft = await stack.admin.submit(attributes);
  await stack.admin.update(draft, { ...attributes, state: 'Committed' });
  expect((await stack.admin.containerOf(draft)).runtime_constraints.gpus).toBe(1);
  await stack.admin.update(draft, { priority: '0' });

  const names = Array.from({ length: 10_000 }, (_, index) => `a_name_of_some_length_${index}`);
  const properties = { ...attributes.properties, cwl_output: { names, text: names.join('\n') } };
  expect((await stack.admin.update(draft, { properties })).properties).toEqual(properties);
});
