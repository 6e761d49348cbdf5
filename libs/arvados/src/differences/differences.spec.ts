import { expect, it } from 'vitest';
import { stateAfter, id, queued } from '../../../../test/support/given';
import { differencesBetween, nearestTo } from './differences';

const running = (overrides, name = 1) => stateAfter(id('container', name), queued({}, overrides));

it('names each difference as the API would', () => {
  const earlier = running({
    command: ['f', '1'],
    environment: { SEED: '1', constructor: 'x' },
    mounts: { '/a': { kind: 'json', content: { k: [1] } } },
  });
  const later = running({
    command: ['f', '2'],
    environment: { SEED: '2' },
    mounts: { '/a': { kind: 'json', content: { k: [1, 2] } } },
    entrypoint: ['sh'],
    secret_mounts: { digest: 'hidden' },
    secret_environment: { digest: 'hidden' },
  });

  expect(differencesBetween(earlier, later)).toEqual([
    { field: 'entrypoint', from: null, to: ['sh'] },
    { field: 'command[1]', from: '1', to: '2' },
    { field: 'environment.SEED', from: '1', to: '2' },
    { field: 'environment.constructor', from: 'x' },
    { field: 'mounts["/a"].content.k', from: [1], to: [1, 2] },
    { field: 'secret_mounts' },
    { field: 'secret_environment' },
  ]);
});

it('finds the same program with other settings nearer than another program', () => {
  const [sameProgram, sameSettings] = [
    running({ command: ['f'], environment: { A: '1', B: '1' } }),
    running({ command: ['g'] }),
  ];

  expect(nearestTo(running({ command: ['f'] }), [sameProgram, sameSettings])).toBe(sameProgram);
});
