import http from 'node:http';
import { once } from 'node:events';
import { beforeAll, expect, it } from 'vitest';
import { job } from '../support/client';
import { times } from '../support/extreme-values';
import { useStack } from '../support/stack';

// Input that is within the limit on a body's bytes, and would cost every other user seconds or gigabytes.

const stack = useStack();
let ada, bob;
beforeAll(async () => void ([ada, bob] = [await stack.user('ada'), await stack.user('bob')]));

const MiB = 2 ** 20;
const manyValues = `[${'{},'.repeat(300_000)}{}]`;
const like = (pattern) => ['cwd', 'like', pattern];

it.each([
  ['422 body: has more than the limit of 600000 JSON values', `{"properties": {"a": ${manyValues}}}`],
  ['422 filters: has more than the limit of 600000 JSON values', { filters: manyValues }],
  ['422 select: has more than the limit of 200 names', { select: ','.repeat(MiB) }],
  ['422 filters: has more than the limit of 10 like patterns', { filters: times(11, () => like('%a%')) }],
  [
    '422 filters: has more than the limit of 1000 characters in like patterns',
    { filters: times(2, () => like('_'.repeat(501))) },
  ],
  [
    '413 output_path: makes the request larger than the limit of 768 KiB',
    { output_path: '/'.repeat(4 * MiB) },
  ],
])('a request is refused with %s', async (refusal, body) => {
  expect(await ada.refusal('POST', 'container_requests', body)).toContain(refusal);
});

it('a form is limited with any method', async () => {
  const headers = { 'content-type': 'application/x-www-form-urlencoded' };
  const { body } = await ada.call('PUT', 'links/any', { body: 'a=&'.repeat(MiB), headers });

  expect(body.errors).toEqual(['body: is larger than the limit of 1 MiB']);
});

it('YAML with 50,000 keys is read, and a repeat among them is found', async () => {
  const body = `link_class: tag\nproperties:\n${times(50_000, (n) => ` k${n}: 0\n`).join('')} k0: 1\n`;

  expect(await ada.refusal('POST', 'links', body)).toMatch(
    /^400 body: line 50003, column 2: .*duplicate key/,
  );
});

it('thousands of mounts are checked against each other', async () => {
  const mounts = Object.fromEntries(
    times(4998, (n) => [`/${'m'.repeat(80)}${n}`, { kind: 'text', content: '' }]),
  );
  const last = Object.keys(mounts).at(-1);
  mounts[`${last}/inside`] = { kind: 'tmp' };

  expect(await ada.refusal('POST', 'container_requests', job('true', { mounts }))).toContain(
    `is inside ${last}`,
  );
});

let large;
beforeAll(async () => {
  const mounts = { '/large': { kind: 'text', content: 'x'.repeat(17 * MiB) } };
  large = [];
  for (let count = 0; count < 3; count++)
    large.push(await ada.submit({ name: 'large', mounts }, { select: ['uuid'] }));
});

it('a page stops early at 32 MiB of what its records get from the block store', async () => {
  const page = (select) => ada.get('container_requests', { filters: [['name', '=', 'large']], select });

  expect((await page(['mounts'])).items.length).toBe(2);
  expect((await page(['uuid'])).items.length).toBe(3);
});

it("a user who does not take large answers holds a few in memory, and holds up no one else's", async () => {
  const url = `${stack.url}/arvados/v1/container_requests/${large[0].uuid}`;
  const answered = [];
  const calls = times(9, () =>
    http.get(url, { agent: false, headers: { authorization: `Bearer ${ada.token}` } }),
  );
  const responses = calls.map((call) => once(call, 'response').then(([response]) => answered.push(response)));
  await expect.poll(() => answered.length).toBeGreaterThanOrEqual(8);

  expect((await bob.reload(await bob.submit({ name: 'small' }))).name).toBe('small');
  expect(answered.length).toBe(8);
  answered[0].resume();
  await Promise.all(responses);
  for (const response of answered) response.destroy();
});
