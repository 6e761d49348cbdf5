import { expect, it } from 'vitest';
import { passes } from './matching';

it('applies filters at the limits to a record at the limits', () => {
  const many = Array.from({ length: 100_000 }, (_, index) => index);
  const record = { cwd: 'a'.repeat(700_000), output_properties: { many } };

  expect(passes(record, [['cwd', 'like', `%${'a_'.repeat(498)}b%`]])).toBe(false);
  expect(passes(record, [['output_properties.many', 'not in', many.map((item) => [item])]])).toBe(true);
  expect(passes(record, [['output_properties.many', 'contains', many]])).toBe(true);
});
