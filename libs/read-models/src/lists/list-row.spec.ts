import fc from 'fast-check';
import { BSON } from 'mongodb';
import { expect, it } from 'vitest';
import { ARVADOS_RECORDS } from '@reprise/arvados';
import { countOf } from '@reprise/domain';
import { JSON_MAPS, KiB, LISTS, oddMap, TEXT_MAPS, times } from '../../../../test/support/extreme-values';
import { stateAfter, id, queued, running } from '../../../../test/support/given';
import { rowDifferences } from '../maintenance/row-differences';
import { isAbridged, rowOf, stateOf } from './list-row';

const container = (request, report) =>
  stateAfter(id('container', 1), queued({}, request), ...running, ['ContainerReported', report]);

function expectStorable(state) {
  const row = rowOf(ARVADOS_RECORDS, 'container', state);
  const stored = BSON.serialize(row, { ignoreUndefined: true });

  expect(stored.length).toBeLessThan(15 * 2 ** 20);
  expect(row.pairs.length).toBeLessThan(700);
  expect(row.pairs.filter((pair) => JSON.stringify(pair).length > 4 * KiB)).toEqual([]);
  expect(JSON.stringify(stateOf(row)) === JSON.stringify(state)).toBe(true);
  return { row, stored };
}

it.each(Object.keys(JSON_MAPS))('stores the largest container of the released version, with %s', (shape) => {
  const request = TEXT_MAPS[shape]
    ? { environment: TEXT_MAPS[shape](768 * KiB) }
    : { command: LISTS['many short items'](768 * KiB) };
  const report = JSON_MAPS[shape](1024 * KiB);

  expectStorable(container(request, { outputProperties: report, runtimeStatus: report }));
});

it('keeps the row of a container small, however many requests wait for it', () => {
  const claims = times(5000, (n) => [
    'ContainerClaimed',
    { request: id('request', n), priority: 1, preview: false },
  ]);
  const row = rowOf(ARVADOS_RECORDS, 'container', stateAfter(id('container', 1), queued(), ...claims));

  expect(BSON.calculateObjectSize(row)).toBeLessThan(4 * KiB);
  expect([isAbridged(stateOf(row)), countOf(stateOf(row).claims)]).toEqual([true, 5000]);
});

it('gives a row that BSON does not change, whatever its keys and values', () => {
  fc.assert(
    fc.property(oddMap, (outputProperties) => {
      const { row, stored } = expectStorable(container({}, { outputProperties }));

      expect(rowDifferences(BSON.deserialize(stored), row)).toEqual([]);
    }),
  );
});
