import { containerPasses } from '@reprise/arvados';
import { describe, expect, it } from 'vitest';
import {
  attributes,
  completion,
  exited,
  id,
  NOW,
  plan,
  queued,
  running,
  stateAfter,
} from '../../../../test/support/given';
import { describeChanges, whyRunAgain } from './changes';

const input = (hash) => ({ kind: 'collection', portable_data_hash: hash });

describe('the changes between two runs', () => {
  const earlier = {
    ...plan().spec,
    environment: { ALPHA: '1' },
    mounts: { '/in/table.csv': input('a'), '/out': { kind: 'tmp' } },
  };
  const withMounts = (mounts) => ({ mounts: { ...earlier.mounts, ...mounts } });

  it.each([
    [undefined, { image: { ...earlier.image, id: 'on another engine' } }],
    ['the image changed', { image: { identity: 'other' } }],
    ['the command changed', { command: ['date'] }],
    ['the entry point changed', { entrypoint: [] }],
    ['a secret variable changed', { secretEnvironment: 'digest' }],
    ['the input /in/table.csv changed', withMounts({ '/in/table.csv': input('b') })],
    ['the input /in/rules was added', withMounts({ '/in/rules': input('b') })],
    ['the mount /out changed', withMounts({ '/out': { kind: 'tmp', capacity: 1 } })],
    [
      'the variable ALPHA was removed, the variable constructor was added',
      { environment: { constructor: '' } },
    ],
    [
      'the command changed, the variable A was added, the variable ALPHA changed, and 2 more',
      { command: ['date'], environment: { A: '', ALPHA: '2', B: '', C: '' } },
    ],
  ])('are: %s', (description, changes) => {
    expect(describeChanges(earlier, { ...earlier, ...changes })).toBe(description);
  });
});

describe('the same computation runs again because', () => {
  const outOfMemory = [...running, ['ContainerCompleted', { ...completion(137), outOfMemory: true }]];
  const cancelled = (cause, error) => ['ContainerCancelled', { cause, error }];

  it.each([
    [/^the memory changed$/, { ram: 50 }, exited(0), {}],
    [/^the number of CPUs changed$/, { ram: 50, vcpus: 2 }, exited(0), { accept_less_ram: true }],
    [/^its last run cannot be reused: it failed with exit code 3$/, {}, exited(3), {}],
    [
      /^its last run cannot be reused: it ran out of memory, [^.]*$/,
      { ram: 50 },
      outOfMemory,
      { accept_less_ram: true },
    ],
    [
      /reused: it reached its time limit/,
      {},
      [...running, cancelled('timed-out', 'It ran for too long.')],
      {},
    ],
    [
      /reused: it failed to start: the command is missing$/,
      {},
      [cancelled('failed', 'The command is missing.')],
      {},
    ],
    [/reused: its executor was lost$/, {}, [...running, cancelled('executor-lost', 'It was silent.')], {}],
    [/reused: it was cancelled$/, {}, [...running, cancelled('stopped')], {}],
    [/reprise forget/, {}, [...exited(0), ['ContainerForgotten', { reason: null }]], {}],
    [/no longer kept/, {}, exited(0), {}],
  ])('%s', (reason, resources, history, overrides) => {
    const request = { user: id('user', 1), attributes: attributes(overrides) };
    const earlier = stateAfter(id('container', 1), queued(resources), ...history);

    expect(whyRunAgain(request, plan(), earlier, NOW, containerPasses)).toMatch(reason);
  });
});
