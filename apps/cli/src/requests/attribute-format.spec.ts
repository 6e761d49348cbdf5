import { expect, it } from 'vitest';
import { formatAttribute } from './attribute-format';

it.each([
  [
    'runtime_constraints',
    { vcpus: [1, 2], ram: [2 ** 29, 2 ** 30], API: false },
    'vcpus [1,2], ram 512.0 MiB to 1.0 GiB',
  ],
  ['scheduling_parameters', { partitions: [], max_run_time: 90 }, 'max_run_time 1.5 min'],
  ['properties', { ram: 2048 }, '{"ram":2048}'],
  ['exit_code', 0, '0'],
])('%s', (name, value, text) => expect(formatAttribute(name, value)).toBe(text));

it('a time is given both ways', () => {
  expect(formatAttribute('created_at', '2001-02-03T04:05:06.000000000Z')).toMatch(
    /^\d+ years ago \(2001-02-03 04:05:06Z\)$/,
  );
});
