import { expect, it } from 'vitest';
import { job } from '../support/client';
import { times } from '../support/extreme-values';
import { upgrade, useReleasedStack } from './released-stack';

const stack = useReleasedStack();

it('cancels a stored job that no message to an executor can hold, and says why', async () => {
  const mounts = Object.fromEntries(times(4999, (n) => [`/${'m'.repeat(125)}${n}`, { kind: 'collection' }]));
  const request = await stack.admin.submit(job('true', { mounts, priority: 0, container_count_max: 1 }));
  await upgrade(stack);
  await stack.admin.update(request, { priority: 1 });

  expect((await stack.admin.until(request, 'Cancelled')).runtime_status.error).toMatch(
    /too large to be sent/,
  );
});
