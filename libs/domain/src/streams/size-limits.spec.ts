import { expect, it } from 'vitest';
import { committed, stateAfter, id, queued, running } from '../../../../test/support/given';
import { checkGrowth } from './size-limits';

const text = (kibibytes) => 'x'.repeat(kibibytes * 1024);

/** Checks the last event of a history. */
const check = (kind, history) => () => {
  const [type, data] = history.at(-1);
  const [before, after] = [history.slice(0, -1), history].map((events) => stateAfter(id(kind, 1), ...events));
  checkGrowth({ type, data }, before, after);
};

it.each(['Collection', 'Link', 'Project'])('a %s is limited as a whole, unless it does not grow', (name) => {
  const kind = name.toLowerCase();
  const edit = (kibibytes, changes) =>
    check(kind, [
      [`${name}Created`, { attributes: { name: 'a', description: text(kibibytes), properties: {} } }],
      [`${name}Edited`, { changes }],
    ]);

  expect(edit(600, { properties: { a: text(400) } })).not.toThrow();
  expect(edit(600, { properties: { a: text(500) } })).toThrow(
    `properties: makes the ${kind}'s attributes together larger than the limit of 1 MiB`,
  );
  expect(edit(2000, { description: text(1999) })).not.toThrow();
  expect(edit(2000, { name: 'a longer name' })).not.toThrow();
  expect(edit(2000, { description: text(2001) })).toThrow('description: makes');
});

it("a container's reports are limited together, and one past the limit still reports progress", () => {
  const reports = (...all) =>
    check('container', [queued(), ...running, ...all.map((report) => ['ContainerReported', report])]);
  const both = [{ outputProperties: { a: text(900) } }, { runtimeStatus: { a: text(200) } }];

  expect(reports(both[0])).not.toThrow();
  expect(reports(...both)).toThrow(/^runtime_status: .* the limit of 1 MiB$/);
  expect(reports(...both, { progress: 0.5 })).not.toThrow();
});

it('a request is not committed if its job would not fit in a message to an executor', () => {
  expect(check('request', committed(1, { environment: { A: text(990) } }))).not.toThrow();
  expect(check('request', committed(1, { environment: { A: text(1000) } }))).toThrow(
    /^environment: .* the limit of 1000 KiB$/,
  );
});
