import { expect, it } from 'vitest';
import { component, useApplications } from '../../../../test/support/applications';
import { refuseEvents, retry, untilSetAside } from '../../../../test/support/set-aside';

const fixture = useApplications();

it('sets aside an application whose next step cannot be recorded, and takes it up again on a retry', async () => {
  const { stack, user } = fixture;
  const stuck = await fixture.launch([component('main', 'sleep 600')]);
  await stuck.until('ready');
  const mend = await refuseEvents(stack, stuck.uuid, 'InstanceRetired');

  await stuck.ask('destroy');

  await untilSetAside(user, `orchestrator ${stuck.uuid}`);
  expect((await user.get(`/v1/why/${stuck.uuid}`)).reasons[0]).toMatch(/set aside.*failed validation/);
  const other = await fixture.launch([component('main', 'sleep 600')]);
  await other.until('ready');
  await mend();
  expect(await retry(stack)).toMatchObject({ tried: 1, items: [] });
  await Promise.all([stuck.gone(), other.destroy()]);
});
