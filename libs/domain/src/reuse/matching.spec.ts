import { containerPasses } from '@reprise/arvados';
import { describe, expect, it } from 'vitest';
import {
  committed,
  completion,
  exited,
  id,
  plan,
  queued,
  running,
  stateAfter,
} from '../../../../test/support/given';
import { describeAttempts } from '../insight/attempts';
import { containerFor } from './assignment';
import { mismatch } from './matching';

const MiB = 2 ** 20;

describe('a request with accept_less_ram', () => {
  const asking = { runtime_constraints: { vcpus: 2, ram: 200 * MiB } };
  const request = stateAfter(id('request', 1), ...committed(1, { ...asking, accept_less_ram: true }));
  const containerWith = (resources, ...history) =>
    stateAfter(id('container', 1), queued({ vcpus: 2, ram: 100 * MiB, ...resources }), ...history);
  const whyNot = (container) => mismatch(request, request.plan, container, containerPasses);

  it('reuses a success that had less memory, or as much', () => {
    expect(whyNot(containerWith({}, ...exited(0)))).toBeUndefined();
    expect(whyNot(containerWith({ ram: 200 * MiB }, ...exited(0)))).toBeUndefined();
  });

  it.each([
    ['that had more memory', { ram: 201 * MiB }, exited(0), /for ram/],
    ['that had fewer CPUs', { vcpus: 1 }, exited(0), /for vcpus/],
    ['that failed', {}, exited(1), /for ram/],
    [
      'that ran out of memory and exited with 0',
      {},
      [...running, ['ContainerCompleted', { ...completion(0), outOfMemory: true }]],
      /ran out of memory/,
    ],
    ['that was forgotten', {}, [...exited(0), ['ContainerForgotten', { reason: null }]], /withdrawn/],
  ])('does not reuse a container %s', (_, resources, history, reason) => {
    expect(whyNot(containerWith(resources, ...history))).toMatch(reason);
  });

  it('makes the same container as a request without it', () => {
    expect(containerFor(request, request.plan)).toEqual(containerFor(request, plan(asking)));
  });

  it('is told that its result was made with less memory', () => {
    expect(describeAttempts(request, containerWith({}, ...exited(0)))).toEqual([
      'That container succeeded with 100 MiB of memory. The request asks for 200 MiB, and has accept_less_ram: true.',
    ]);
    expect(describeAttempts(request, containerWith({ ram: 200 * MiB }, ...exited(0)))).toEqual([]);
  });
});
