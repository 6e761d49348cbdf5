import { describe, expect, it } from 'vitest';
import { component, useApplications, website } from '../support/applications';
import { recordStarts } from '../support/docker';
import { scratch } from '../support/processes';

describe('when Reprise restarts', () => {
  const fixture = useApplications();

  it('after being killed, instances run on at the same URLs', async () => {
    const app = await fixture.launch([website('web', 'echo still here', { essential: 2 })]);
    const { instances } = await app.until('ready');
    await fixture.restart('SIGKILL', () => app.kill('web-1'));

    await expect.poll(() => app.instance('web-1')).toMatchObject({ state: 'ready', restarts: 1 });
    await expect.poll(() => app.page('web-0')).toBe('still here\n');
    expect(await app.instance('web-0')).toEqual(instances[0]);
    await app.destroy();
  });

  it('what ran comes back, what was stopped stays so, and a lifetime goes on counting', async () => {
    const never = { when: 'never', delaySeconds: 0, maxDelaySeconds: 0, limit: 0, windowSeconds: null };
    const [running, stopped, mortal] = await Promise.all(
      [1, 2, 3].map(() => fixture.launch([website('web', 'echo up', { restart: never, monitor: 'any' })])),
    );
    await Promise.all([running, stopped, mortal].map((app) => app.until('ready')));
    await stopped.ask('stop');
    await mortal.ask('stop');
    await mortal.until('stopped');
    await mortal.ask('setLifetime', { seconds: 10 });
    await fixture.restart('SIGTERM', async () => expect(await running.networks()).toEqual([]));

    await expect.poll(() => running.instance('web-0')).toMatchObject({ state: 'ready', restarts: 1 });
    await mortal.gone();
    await stopped.until('stopped');
    await stopped.ask('start');
    await stopped.until('ready');
    await Promise.all([running.destroy(), stopped.destroy()]);
  });

  it('in the middle of a launch, with copies of the orchestrator, each instance is started once', async () => {
    const starts = await recordStarts(fixture.stack.executor);
    const copies = await Promise.all([1, 2].map(() => fixture.stack.serve(['orchestrator'])));
    const app = await fixture.launch([
      component('first', 'sleep 1000', { essential: 4 }),
      component('second', 'sleep 1000', { essential: 4, dependencies: ['first'] }),
    ]);
    await expect.poll(async () => Object.keys(await app.states())).toContain('second-0');
    await Promise.all([...copies.map((copy) => copy.stop('SIGKILL')), fixture.restart('SIGKILL')]);
    const { instances } = await app.until('ready');

    // One whose start was recorded just before the kill never ran, and its successor did.
    const held = instances.map(({ container_uuid: uuid }) => uuid).sort();
    await expect.poll(() => starts.started().sort()).toEqual(held);
    await expect.poll(app.sandboxes).toHaveLength(8);
    starts.stop();
    await app.destroy();
  });

  it('an application that was destroyed meanwhile leaves no request to start later', async () => {
    const apps = await Promise.all(
      [1, 2, 3, 4].map(() => fixture.launch([component('a', 'sleep 1000', { essential: 3 })])),
    );
    await Promise.all(apps.map((app) => app.ask('destroy')));
    await fixture.restart('SIGKILL');

    for (const app of apps) await app.gone();
    const { items } = await fixture.user.get('container_requests', { filters: [['state', '!=', 'Final']] });
    expect(items).toEqual([]);
  });
});

describe('with a second executor', () => {
  const fixture = useApplications();

  it('an application stays on one host, and moves whole when that host goes', async () => {
    const other = await fixture.stack.serve(['executor'], {
      REPRISE_WORK_DIR: scratch('executor'),
      REPRISE_EXECUTOR_NAME: 'other',
      REPRISE_EXECUTOR_ON_STOP: 'cancel',
      REPRISE_EXECUTOR_VCPUS: '5',
    });
    const resources = { vcpus: 1, ram: 2 ** 25, gpus: 0 };
    const app = await fixture.launch([
      website('back', 'echo found', { essential: 2, resources }),
      website('front', 'wget -qO- http://back/', { dependencies: ['back'], resources }),
    ]);
    await app.until('ready');
    const hosts = (await app.events()).flatMap(({ data }) => data.presence?.host ?? []);
    expect(new Set(hosts)).toEqual(new Set(['other']));

    await other.stop();
    await expect.poll(app.sandboxes).toHaveLength(3);
    await expect.poll(() => app.page('front-0')).toBe('found\n');
    await app.destroy();
  });

  it('an application waits for another by name', async () => {
    const late = await fixture.launch([component('a', 'sleep 1000')], { after: ['base'] });
    const base = await fixture.launch([website('web', 'sleep 1')], { name: 'base' });
    await late.until('ready');

    const ready = (await base.events()).find(({ data }) => data.presence?.ready);
    const launched = (await late.events()).find(({ type }) => type === 'InstanceLaunched');
    const order = (await fixture.stack.events()).map(({ id }) => id);
    expect(order.indexOf(launched.id)).toBeGreaterThan(order.indexOf(ready.id));
    await Promise.all([late.destroy(), base.destroy()]);
  });
});
