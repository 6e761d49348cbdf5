import { beforeAll, expect, it } from 'vitest';
import { freePort } from '@reprise/local-servers';
import { gated, job } from '../../../../test/support/client';
import { release } from '../../../../test/support/docker';
import { refuseEvents, retry, setAside, untilSetAside } from '../../../../test/support/set-aside';
import { useStack } from '../../../../test/support/stack';

const monitorPort = await freePort();
const stack = useStack({ REPRISE_MONITOR_PORT: String(monitorPort) });
const monitor = (route) => fetch(`http://127.0.0.1:${monitorPort}${route}`);
const checkpoint = () =>
  stack.database(async (db) => (await db.collection('checkpoints').findOne({ _id: 'reuse' }))?.position ?? 0);
let ada, bob;

beforeAll(async () => {
  [ada, bob] = [await stack.user('ada'), await stack.user('bob')];
});

it('sets aside a request that cannot be settled, tells everyone who should know, and settles it on a retry', async () => {
  const attributes = gated('echo done > /out/result');
  const [stuck, neighbour] = [await ada.submit(attributes), await bob.submit(attributes)];
  const mend = await refuseEvents(stack, stuck.uuid, 'RequestFinalised');
  await release(await ada.until(stuck, 'Running'));

  // The neighbour shares its container, and so its batch.
  expect((await bob.finished(neighbour)).request.outcome).toBe('succeeded');
  await untilSetAside(ada, `reuse ${stuck.uuid}`);
  expect(await setAside(bob)).toEqual([]);
  const past = (await stack.events()).length;
  await expect
    .poll(async () => (await bob.submit(attributes), checkpoint()), { interval: 500 })
    .toBeGreaterThan(past);

  const cause = /Document failed validation/;
  expect((await ada.get(`/v1/why/${stuck.uuid}`)).reasons[0]).toMatch(cause);
  for await (const { unplaceable } of ada.api.watch(stuck.uuid)) {
    if (!unplaceable) continue;
    expect(unplaceable).toMatch(cause);
    break;
  }
  expect((await ada.cliOk(['set-aside'])).stdout).toMatch(
    new RegExp(`${stuck.uuid} +reuse .*${cause.source}`),
  );
  expect(stack.process.output.stderr.match(/An object was set aside/g)).toHaveLength(1);
  expect(await (await monitor('/metrics')).text()).toContain('reprise_set_aside_objects{follower="reuse"} 1');
  expect((await monitor('/healthz')).status).toBe(200);
  expect(await stack.admin.cli(['verify', '--quick'])).toMatchObject({
    code: 1,
    stdout: expect.stringContaining(`set-aside: ${stuck.uuid}: reuse cannot handle it`),
  });

  expect(await ada.refusal('POST', '/v1/set-aside/retry')).toMatch(/^403 /);
  expect(await stack.admin.refusal('POST', '/v1/set-aside/retry', { uuid: neighbour.uuid })).toBe(
    `422 uuid: ${neighbour.uuid} is not set aside`,
  );
  expect(await stack.admin.cli(['set-aside', 'retry', stuck.uuid])).toMatchObject({ code: 1 });
  await mend();
  expect(await retry(stack)).toEqual({ tried: 1, items: [], items_available: 0 });
  expect(await ada.reload(stuck)).toMatchObject({ state: 'Final', outcome: 'succeeded' });
});

it('tries what was set aside again when it starts', async () => {
  const draft = await ada.submit(job('true', { state: 'Uncommitted', priority: null }));
  const mend = await refuseEvents(stack, draft.uuid, 'RequestAssigned');
  await ada.update(draft, { state: 'Committed', priority: 1 });
  await untilSetAside(ada, `reuse ${draft.uuid}`);

  await stack.restart('SIGTERM', mend);

  expect((await ada.finished(draft)).request.outcome).toBe('succeeded');
  await untilSetAside(ada);
});
