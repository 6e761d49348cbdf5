import { expect, it } from 'vitest';
import { gated } from '../support/client';
import { docker, release, sandboxesOf } from '../support/docker';
import { useStack } from '../support/stack';

const stack = useStack();

it('a job that dies of the SIGTERM that an engine sends as it shuts down gets another attempt', async () => {
  const { admin } = stack;
  const request = await admin.submit(gated('true', { retry_on: 'infrastructure' }));
  const first = await admin.until(request, 'Running');
  const running = () => sandboxesOf(`reprise.container=${first.uuid}`, false);
  await expect.poll(running).toHaveLength(1);

  await docker.getContainer((await running())[0].Id).kill({ signal: 'TERM' });

  await expect
    .poll(() => admin.get(`containers/${first.uuid}`))
    .toMatchObject({ state: 'Cancelled', runtime_status: { error: expect.stringMatching(/code 143/) } });
  await release(await admin.until(request, 'Running'));
  expect((await admin.finished(request)).request).toMatchObject({ outcome: 'succeeded', container_count: 2 });
});
