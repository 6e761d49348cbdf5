import { expect, it } from 'vitest';
import { component, useApplications } from '../support/applications';
import { job } from '../support/client';

const fixture = useApplications();

it('goes on serving while clients follow objects that last changed before it started', async () => {
  const { stack, user } = fixture;
  const request = await user.submit(job('echo late', { priority: 0 }));
  const application = await fixture.launch([component('main', 'true')], {}, { stopped: true });
  await user.post('collections', { name: 'a later event' });
  await fixture.restart();

  const leave = new AbortController();
  const { signal } = leave;
  const lines = user.api.http.lines(`/v1/applications/${application.uuid}/watch`, { signal });
  expect(JSON.parse((await lines.next()).value).uuid).toBe(application.uuid);
  const next = lines.next().then(
    () => 'another line',
    () => 'nothing more',
  );
  const log = user.get(`/v1/containers/${request.container_uuid}/log/stdout.txt`, { follow: true });
  // The gateway takes this call after that one.
  expect((await stack.admin.call('GET', '/arvados/v1/users/current')).status).toBe(200);
  leave.abort();
  await user.update(request, { priority: 1 });

  expect(await next).toBe('nothing more');
  expect(await log).toMatch(/ late\n$/);
});
