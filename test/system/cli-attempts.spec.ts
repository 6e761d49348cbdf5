import { randomUUID } from 'node:crypto';
import { expect, it } from 'vitest';
import { release } from '../support/docker';
import { servers } from '../support/processes';
import { useStack } from '../support/stack';

const stack = useStack();

it('run prints standard output once when an attempt is lost, or fails if the attempts differ', async () => {
  const runs = ['echo same', 'cat /proc/sys/kernel/random/uuid'].map((first) => {
    const script = `${first}; until [ -e /tmp/go ]; do sleep 0.05; done; echo last`;
    // An executor that restarts cannot take over a container that has standard input.
    const options = ['--memory', '64M', '--stdin', '/dev/null', '-e', `NONCE=${randomUUID()}`];
    return stack.admin.launch(['run', '--image', servers.image, ...options, '--', 'sh', '-c', script]);
  });
  const printed = await Promise.all(runs.map(async (run) => (await run.printed(/.+\n/))[0]));
  await stack.restart('SIGKILL');
  for (const run of runs) {
    await run.printed(/attempt 2/, 'stderr');
    const request = { uuid: /request (\S+)/.exec(run.output.stderr)[1] };
    await stack.admin.until(request, 'Running');
    await expect.poll(async () => stack.admin.log(await stack.admin.containerOf(request))).not.toBe('');
    await release(await stack.admin.containerOf(request));
  }

  expect(await runs[0].ended).toMatchObject({ code: 0, stdout: 'same\nlast\n' });
  expect(await runs[1].ended).toMatchObject({
    code: 125,
    stdout: printed[1],
    stderr: expect.stringContaining('standard output is that of an attempt that was lost'),
  });
});
