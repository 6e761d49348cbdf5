import { expect, it } from 'vitest';
import { inFileWords } from './file-words';

const [JOB, OUTSIDE] = ['local-xvhdp-000000000000001', 'local-xvhdp-000000000000002'];

it.each([
  ['container_image: no such image', 'image: no such image'],
  ['runtime_constraints.ram: is too small', 'memory: is too small'],
  ['scheduling_parameters.partitions[0]: is empty', 'partition[0]: is empty'],
  ['environment.A: is too long', 'env.A: is too long'],
  ['mounts.stdin.path: must name a file', 'stdin.path: must name a file'],
  ['mounts["/tmp"].capacity: is too large', 'the scratch folder "/tmp": is too large'],
  [
    'It ran for longer than its max_run_time of 2 seconds.',
    'It ran for longer than its timeout of 2 seconds.',
  ],
  [
    'it needs 966367641600 for ram, and no executor has more than 8589934592',
    'it needs 900.0 GiB of memory, and no executor has more than 8.0 GiB',
  ],
  [
    'it needs 1 for vcpus, and 0.5 is free, and it needs 2048 for ram, and 0 is free',
    'it needs 1 vcpu, and 0.5 is free, and it needs 2.0 KiB of memory, and 0 B is free',
  ],
  [
    'The tmp mount at /tmp holds 2048 bytes, and its capacity is 1024.',
    'The scratch folder /tmp holds 2.0 KiB, and its size is 1.0 KiB.',
  ],
  [
    `Its inputs could not be mounted: mounts["/in"].path: "/x" is not in the output of ${JOB}.`,
    'Its inputs could not be mounted: the input "/in": "/x" is not in the output of fit/$&.',
  ],
])('translates: %s', (message, translation) => {
  expect(inFileWords(message, new Map([[JOB, 'fit/$&']]))).toBe(translation);
});

it.each([
  'The command cannot be run: "container_image": it was not found.',
  'the variable max_run_time changed',
  `It waited for ${OUTSIDE}, which failed.`,
])('leaves alone: %s', (message) => {
  expect(inFileWords(message)).toBe(message);
});
