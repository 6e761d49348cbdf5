import { beforeAll, expect, it } from 'vitest';
import { Client, job } from '../support/client';
import { wideContainer } from '../support/extreme-values';
import { upgrade, useReleasedStack } from './released-stack';

const stack = useReleasedStack();
const { environment, ...reports } = wideContainer();
let ada, bob, request, container;

const widthsOf = (record) =>
  ['environment', 'output_properties', 'runtime_status'].map((name) => Object.keys(record[name]).length);

beforeAll(async () => {
  [ada, bob] = [await stack.user('ada'), await stack.user('bob')];
  const runtime_constraints = { vcpus: 1, ram: 2 ** 28, API: true };
  request = await ada.submit(job('', { command: ['sleep', '600'], environment, runtime_constraints }));
  container = await ada.until(request, 'Running');
  const self = new Client(stack.url, stack.containerToken(container));
  for (const [name, value] of Object.entries(reports))
    await self.put(`containers/${container.uuid}`, { [name]: value });

  // The released version has now stopped serving the other user.
  expect(await bob.refusal('GET', 'containers')).toMatch(/^503 /);
  await upgrade(stack);
});

it("runs, lists and reuses another user's work", async () => {
  const asked = job('echo served > /out/word');

  expect(await bob.outputOf(asked)).toEqual({ word: 'served\n' });
  expect((await bob.run(asked)).request.reused).toBe(true);
  expect((await bob.get('container_requests')).items_available).toBe(2);
});

it('reads and lists the wide container whole, and filters by any of its members', async () => {
  const matching = async (filter) =>
    (await ada.get('containers', { filters: [['uuid', '=', container.uuid], filter] })).items;
  const lastKey = Object.keys(reports.output_properties).at(-1);

  const record = await ada.get(`containers/${container.uuid}`);
  // Stopping the released version has added an error to its status.
  expect(widthsOf(record)).toEqual([40_000, 115_000, 115_001]);
  expect((await matching([`output_properties.${lastKey}`, '=', []])).map(widthsOf)).toEqual([
    widthsOf(record),
  ]);
  expect(await matching([`runtime_status.${lastKey}`, 'exists', false])).toEqual([]);
});

it('cancels and deletes its request, and then passes verify', async () => {
  await ada.post(`container_requests/${request.uuid}/cancel`);
  await ada.finished(request);
  const stateOfContainer = async () =>
    (await ada.get(`containers/${container.uuid}`, { select: ['state'] })).state;
  await expect.poll(stateOfContainer).toBe('Cancelled');
  await ada.delete(`container_requests/${request.uuid}`);

  expect((await ada.get('container_requests')).items).toEqual([]);
  expect(await stack.admin.cli(['verify'])).toMatchObject({ code: 0 });
});
