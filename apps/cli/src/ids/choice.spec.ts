import { expect, it } from 'vitest';
import { choose } from './choice';

const match = (uuid, own = true) => ({ uuid, name: 'fit', own, created_at: '2030-01-02T03:04:05Z' });
const newer = match('zzzzz-xvhdp-abcd00000000001');
const older = match('zzzzz-xvhdp-abcd00000000002');
const collection = match('zzzzz-4zz18-abcd00000000003');
const others = match('zzzzz-xvhdp-abcd00000000004', false);
const named = (...items) => ({ by: 'name', items, more: false });
const prefixed = (...items) => ({ by: 'prefix', items, more: false });

it('a name that several requests have means the newest', () => {
  expect(choose('fit', named(newer, older), false)).toBe(newer);
});

it('a destructive command takes a name only if one object has it', () => {
  expect(choose('fit', named(older), true)).toBe(older);
  expect(() => choose('fit', named(newer, older), true)).toThrow(
    new RegExp(`fit is ambiguous.*\n  ${newer.uuid}.*\n  ${older.uuid}`),
  );
});

it('a name that objects of two kinds have is refused', () => {
  expect(() => choose('fit', named(newer, collection), false)).toThrow(/request.*\n.*collection/);
});

it('a prefix must be unique', () => {
  expect(() => choose('abcd', { ...prefixed(newer, older), more: true }, false)).toThrow(/and more$/);
});

it("a destructive command takes another user's object only by a long prefix", () => {
  expect(choose('abcd', prefixed(others), false)).toBe(others);
  expect(() => choose('abcd', prefixed(others), true)).toThrow("only another user's request");
  expect(choose('abcd0000', prefixed(others), true)).toBe(others);
});
