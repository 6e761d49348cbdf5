import { expect } from 'vitest';

export const SERVICES = '/app/v1/services';
export const ZOE = '/api/0.7';

/** Waits for a YARN service to reach a state, and returns the service. */
export async function waitForService(client, name, state) {
  const read = () => client.get(`${SERVICES}/${name}`);
  await expect.poll(read, { timeout: 100_000, interval: 200 }).toMatchObject({ state });
  return read();
}

/** Waits for a Zoe execution to reach a status, and returns the execution. */
export async function waitForExecution(client, id, status) {
  const read = () => client.get(`${ZOE}/execution/${id}`);
  await expect.poll(read, { timeout: 100_000, interval: 200 }).toMatchObject({ status });
  return read();
}

/** Waits until a published URL serves a page, and returns the page's text. */
export async function waitForPage(url) {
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
