import fs from 'node:fs';
import path from 'node:path';
import { afterEach, beforeAll, describe, expect, it } from 'vitest';
import { destroyApplications, waitForExecution, waitForPage, ZOE } from '../support/application-apis';
import { CHECKOUT, folderWith, servers } from '../support/processes';
import { useStack } from '../support/stack';

const stack = useStack({ REPRISE_ZOE_DEPLOYMENT: 'lab' });
let ada;
beforeAll(async () => void (ada = await stack.user('ada')));
afterEach(() => destroyApplications(stack));

const example = fs.readFileSync(path.join(CHECKOUT, 'examples/applications/survey.json'), 'utf8');
const survey = JSON.parse(example.replaceAll('reprise-shell:1', servers.image));
const [station, surveyor] = survey.services;
const zapp = (...services) => ({ ...survey, services });
const start = async (name, application) =>
  (await ada.post(`${ZOE}/execution`, { name, application })).execution_id;
const statusOf = async (method, route, client = ada) => (await client.call(method, ZOE + route)).status;

describe("Zoe's API", () => {
  it('terminates an execution when its monitor ends, and keeps the workspace', async () => {
    const id = await start('first', survey);
    const { services, ...execution } = await waitForExecution(ada, id, 'terminated');

    expect(execution).toMatchObject({
      name: 'first',
      user_id: 'ada',
      error_message: null,
      time_end: expect.any(Number),
    });
    expect(await ada.get(`${ZOE}/service/logs/${services[2]}`)).toMatch(
      new RegExp(`^\\S+ station0-${id}-lab answers ada$`, 'm'),
    );

    const reader = zapp({
      ...surveyor,
      environment: [],
      command: `sh -c 'cat $ZOE_WORKSPACE/answer; exit 3'`,
    });
    const file = path.join(folderWith({ 'zapp.json': JSON.stringify(reader) }), 'zapp.json');
    const { number } = JSON.parse((await ada.cliOk(['app', 'launch', '--json', file])).stdout);

    expect((await waitForExecution(ada, number, 'terminated')).error_message).toContain('3');
    expect((await ada.cliOk(['app', 'logs', String(number)])).stdout).toBe(
      `surveyor0 | station0-${id}-lab answers ada\n`,
    );
  });

  it('shows a running execution with its endpoints and names, until it is terminated and deleted', async () => {
    const id = await start('stations', zapp({ ...station, monitor: true }));
    const { services, time_submit: submitted } = await waitForExecution(ada, id, 'running');
    const endpoints = async () => (await ada.get(`${ZOE}/execution/endpoints/${id}`)).endpoints;
    const listed = async (query) => Object.keys(await ada.get(`${ZOE}/execution`, query));
    await expect.poll(endpoints).toHaveLength(2);

    expect(await waitForPage((await endpoints())[1][1])).toBe(`station1-${id}-lab answers ada\n`);
    expect((await ada.get(`${ZOE}/discovery/by_group/${id}/station`)).dns_names).toEqual([
      `station0-${id}-lab`,
      `station1-${id}-lab`,
    ]);
    expect(await ada.get(`${ZOE}/service/${services[1]}`)).toMatchObject({
      name: 'station1',
      status: 'active',
      essential: false,
    });
    expect(await listed({ status: 'running', name: 'stations', later_than_submit: submitted - 1 })).toEqual([
      String(id),
    ]);
    expect([
      await listed({ status: 'queued' }),
      await listed({ earlier_than_submit: submitted - 1 }),
    ]).toEqual([[], []]);
    expect(await statusOf('GET', `/execution/${id}`, await stack.user())).toBe(404);
    expect(await statusOf('DELETE', `/execution/delete/${id}`)).toBe(400);

    expect(await statusOf('DELETE', `/execution/${id}`)).toBe(204);
    await waitForExecution(ada, id, 'terminated');
    expect(await statusOf('DELETE', `/execution/delete/${id}`)).toBe(204);
    expect(await statusOf('GET', `/execution/${id}`)).toBe(404);
  });

  it('validates with no token, and gives each refusal as the reason phrase too', async () => {
    const post = (route, body) =>
      fetch(stack.url + ZOE + route, { method: 'POST', body: JSON.stringify(body) });
    const refused = await post('/zapp_validate', zapp({ ...surveyor, 'é\r\nkey': 1 }));

    expect(await (await post('/zapp_validate', survey)).json()).toEqual({ validation: 'ok' });
    expect([refused.status, refused.statusText]).toEqual([
      400,
      expect.stringContaining('services[0]["?\\r\\nkey"]: is not known'),
    ]);
    expect((await refused.json()).message).toContain('é');
    expect(
      (await post('/execution', { name: 'x', application: survey })).headers.get('www-authenticate'),
    ).toMatch(/^Basic/);
  });

  it('refuses a volume that the operator has not allowed', async () => {
    const volumes = [{ name: 'data', path: folderWith({}), read_only: true }];
    const body = { name: 'nosy', application: zapp({ ...station, monitor: true, volumes }) };

    expect(await ada.call('POST', `${ZOE}/execution`, { body })).toMatchObject({
      status: 400,
      body: { message: expect.stringContaining('volumes') },
    });
  });
});
