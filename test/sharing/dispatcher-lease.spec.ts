import { expect, it } from 'vitest';
import { Client, job } from '../support/client';
import { useStack } from '../support/stack';

const stack = useStack({ REPRISE_LEASE_SECONDS: '8', REPRISE_DISPATCHER_LEASE_SECONDS: '8' });

const newDispatcher = async () =>
  new Client(stack.url, (await stack.admin.post('api_client_authorizations', {})).api_token);

async function lockedBy(dispatcher, name) {
  const request = await stack.admin.submit(
    job(`echo ${name}`, { scheduling_parameters: { partitions: ['outside'] } }),
  );
  await dispatcher.post(`containers/${request.container_uuid}/lock`);
  return { request, at: `containers/${request.container_uuid}` };
}

it('takes the locks of a silent dispatcher back, and leaves those of one that keeps calling', async () => {
  const [active, silent] = [await newDispatcher(), await newDispatcher()];
  const kept = await lockedBy(active, 'kept');
  const [locked, started] = [await lockedBy(silent, 'locked'), await lockedBy(silent, 'started')];
  await silent.put(started.at, { state: 'Running' });

  await expect.poll(async () => (await active.get(locked.at)).state, { interval: 250 }).toBe('Queued');

  expect(await active.get(kept.at)).toMatchObject({ state: 'Locked' });
  expect(await active.get(started.at)).toMatchObject({
    state: 'Cancelled',
    runtime_status: {
      error: expect.stringMatching(/^The dispatcher \S+ was silent for 8 seconds, and lost its lease/),
    },
  });
  expect(await silent.refusal('PUT', started.at, { state: 'Complete', exit_code: 0 })).toMatch(
    /^422 state: /,
  );
  await expect
    .poll(
      async () =>
        (await stack.admin.get(`container_requests/${started.request.uuid}`)).attempted_container_uuids,
    )
    .toHaveLength(2);
});
