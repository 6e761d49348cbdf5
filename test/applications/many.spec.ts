import { expect, it } from 'vitest';
import { useApplications, website } from '../support/applications';
import { docker } from '../support/docker';

const fixture = useApplications();
const patiently = { timeout: 180_000, interval: 500 };

it('40 applications run at once, each in its own network, and leave nothing behind', async () => {
  const numbers = Array.from({ length: 40 }, (_, index) => index);
  const apps = await Promise.all(numbers.map((number) => fixture.launch([website('web', `echo ${number}`)])));
  const filters = { label: [`reprise.executor=${fixture.stack.executor}`, 'reprise.application'] };
  const ready = async () =>
    (await fixture.stack.events()).filter(
      ({ type, data }) => type === 'InstanceSighted' && data.presence.ready,
    );
  await expect.poll(ready, patiently).toHaveLength(40);

  for (const number of numbers) expect(await apps[number].page('web-0')).toBe(`${number}\n`);
  expect(await docker.listNetworks({ filters })).toHaveLength(40);

  await Promise.all(apps.map((app) => app.ask('destroy')));
  await expect.poll(() => docker.listNetworks({ filters }), patiently).toEqual([]);
  expect(await docker.listContainers({ all: true, filters })).toEqual([]);
});
