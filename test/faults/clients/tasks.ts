import { randomUUID } from 'node:crypto';
import { job } from '../../support/client';

// A task is a request's `body`, and what the checker needs in order to judge the result by itself: the
// file /out/result must hold `line`, `times` times. Every script ignores errors, and exits with 0.

const task = (script, expected, overrides) => ({
  ...expected,
  body: job(`${script}; true`, { environment: {}, container_count_max: 100, ...overrides }),
});

export const wordTask = (word = randomUUID(), seconds = 0.5) =>
  task(`echo ${word}; sleep ${seconds}; echo ${word} > /out/result`, { line: word, times: 1 });

/** Writes 2 MiB. The bytes are always the same, so that the block store keeps them once. */
export const largeTask = () =>
  task(
    `sleep 0.5; yes 1234567 2>/dev/null | head -c ${2 ** 21} > /out/result 2>/dev/null`,
    { line: '1234567', times: 2 ** 18 },
    { environment: { NONCE: randomUUID() } },
  );

/** The kernel always kills this task's `tail` for memory. The task's output is still complete. */
export const memoryTask = () =>
  task(
    'tail /dev/zero; echo $? > /out/result',
    { line: '137', times: 1, killedForMemory: true },
    { environment: { NONCE: randomUUID() }, runtime_constraints: { vcpus: 1, ram: 32 * 2 ** 20 } },
  );

/**
 * A batch's requests, by local name. `needs` lists those that one waits for. A request that must not succeed has
 * the outcome that it `endsAs`. `blocked` is the number of requests that wait for the one that fails.
 */
export function pipelineTasks([left, right], blocked) {
  const tasks = {
    left: wordTask(left, 0.2),
    right: wordTask(right, 0.2),
    copy: task(
      'cat /in > /out/result',
      { line: left, times: 1, needs: ['left'] },
      { mounts: { '/in': { kind: 'output', request: 'left', path: '/result' } } },
    ),
    gather: task(
      'cd /in; for name in *; do echo $name=$(cat $name/result); done | xargs > /out/result',
      { line: `a=${left} b=${right}`, times: 1, needs: ['copy', 'right'] },
      { mounts: { '/in': { kind: 'outputs', requests: { a: 'copy', b: 'right' } } } },
    ),
    fails: task(`exit 1 # ${randomUUID()}`, { endsAs: 'failed', needs: ['right'] }, { after: ['right'] }),
  };
  for (let index = 0; index < blocked; index++)
    tasks[`blocked ${index}`] = task('true', { endsAs: 'cancelled', needs: ['fails'] }, { after: ['fails'] });
  return tasks;
}

/** The same computation, with other attributes that do not change its fingerprint. */
export const withAttributes = (task, attributes) => ({ ...task, body: { ...task.body, ...attributes } });
