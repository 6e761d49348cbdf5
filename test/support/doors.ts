import { expect } from 'vitest';

export const SERVICES = '/app/v1/services';
export const ZOE = '/api/0.7';

/** Waits for a YARN service to be in a state, and gives it. */
export async function serviceIn(client, name, state) {
  const read = () => client.get(`${SERVICES}/${name}`);
  await expect.poll(read, { timeout: 100_000, interval: 200 }).toMatchObject({ state });
  return read();
}

/** Waits for a Zoe execution to have a status, and gives it. */
export async function executionIn(client, id, status) {
  const read = () => client.get(`${ZOE}/execution/${id}`);
  await expect.poll(read, { timeout: 100_000, interval: 200 }).toMatchObject({ status });
  return read();
}

/** What a published URL serves, once it answers. */
export async function pageAt(url) {
  let page;
  await expect.poll(async () => (page = await (await fetch(url)).text())).not.toBe('');
  return page;
}

/** Destroys all of a stack's applications, so that the engine keeps none of their containers or networks. */
export async function destroyApplications({ admin }) {
  const { items } = await admin.get('/v1/applications');
  for (const { uuid } of items) await admin.delete(`/v1/applications/${uuid}`);
  for (const { uuid } of items)
    await expect.poll(async () => (await admin.call('GET', `/v1/applications/${uuid}`)).status).toBe(404);
}
