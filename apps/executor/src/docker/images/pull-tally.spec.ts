import { expect, it } from 'vitest';
import { describePull } from '@reprise/domain';
import { PullTally } from './pull-tally';

const MiB = 2 ** 20;
const at = (id, status, current, total) => ({ id, status, progressDetail: { current, total } });

it("adds up the layers' downloads, and does not count unpacking as one", () => {
  const tally = new PullTally();
  const after = (...records) => (
    records.forEach((record) => tally.add(record)),
    describePull('a', tally.progress)
  );
  expect(after({ id: 'latest', status: 'Pulling from a' })).toBe('Pulling a');
  expect(after(at('1', 'Already exists'), at('2', 'Waiting'))).toBe('Pulling a: 1 of 2 layers');
  expect(tally.isQueued).toBe(true);
  expect(after(at('2', 'Downloading', MiB, 4 * MiB))).toBe('Pulling a: 1 of 2 layers, 1.0 of 4.0 MiB');
  expect(tally.isQueued).toBe(false);
  expect(after(at('2', 'Extracting', 5, 9 * MiB))).toBe('Pulling a: 1 of 2 layers, 4.0 of 4.0 MiB');
  expect(after(at('2', 'Pull complete'), { status: 'Digest: sha256:1' })).toBe(
    'Pulling a: 2 of 2 layers, 4.0 of 4.0 MiB',
  );
});

it('a downloaded layer is done only on an engine that reports no unpacking', () => {
  const tallies = [new PullTally(true), new PullTally(false)];
  for (const tally of tallies) tally.add(at('1', 'Download complete'));
  expect(tallies.map(({ progress }) => progress.layersDone)).toEqual([0, 1]);
});

it('a pull moves with each byte and each step, and not with a record that is repeated', () => {
  const tally = new PullTally();
  const records = [
    at('1', 'Downloading', 1),
    at('1', 'Downloading', 1),
    at('1', 'Downloading', 2),
    at('1', 'Extracting', 2),
  ];
  expect(records.map((record) => tally.add(record))).toEqual([true, false, true, true]);
});
