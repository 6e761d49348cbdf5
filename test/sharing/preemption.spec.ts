import { expect, it } from 'vitest';
import { gated, job } from '../support/client';
import { release } from '../support/docker';
import { useStack } from '../support/stack';

const stack = useStack({
  REPRISE_EXECUTOR_VCPUS: '1',
  REPRISE_PREEMPTION: 'on',
  REPRISE_JOB_STOP_SECONDS: '60',
});

it('stops a preemptible job with its grace period, runs the urgent one, and runs the first again', async () => {
  const { admin } = stack;
  const attributes = gated('echo done > /out/note', {
    priority: 1,
    container_count_max: 1,
    scheduling_parameters: { preemptible: true },
  });
  attributes.command[2] = `trap 'sleep 1; echo saved; exit 0' TERM; echo ready; ${attributes.command[2]}`;
  const request = await admin.submit(attributes);
  const first = await admin.until(request, 'Running');
  await expect.poll(async () => (await admin.cli(['logs', request.uuid])).stdout).toContain('ready');

  const urgent = await admin.run(job('true', { priority: 2 }));

  const stopped = await admin.get(`containers/${first.uuid}`);
  expect(stopped).toMatchObject({
    state: 'Cancelled',
    preempted: true,
    runtime_status: { error: 'It was preempted, to make room for other work.' },
  });
  expect((await admin.files(stopped.log))['stdout.txt']).toMatch(/^\S+ ready\n\S+ saved\n$/);
  const second = await admin.until(request, 'Running');
  expect(second.started_at > urgent.container.finished_at).toBe(true);
  await release(second);
  expect((await admin.finished(request)).request).toMatchObject({
    outcome: 'succeeded',
    attempted_container_uuids: [first.uuid, second.uuid],
  });
});
