import fc from 'fast-check';

// The largest and oddest values that the limits allow. Each shape makes a value of nearly `bytes` of JSON.

export const KiB = 2 ** 10;
export const SEED = Number(process.env.TEST_SEED ?? 1);

export const bytesOf = (value) => Buffer.byteLength(JSON.stringify(value));
export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const nested = (depth) => (depth === 0 ? 0 : [nested(depth - 1)]);

/** As many items as fit in `bytes`, with the commas and brackets around them. */
function itemsWithin(bytes, make, sizeOf = bytesOf) {
  const items = [];
  for (let left = bytes - 2; ;) {
    const item = make(items.length);
    if ((left -= sizeOf(item) + 1) < 0) return items;
    items.push(item);
  }
}

const mapOf =
  (value, key = (name) => name) =>
  (bytes) =>
    Object.fromEntries(
      itemsWithin(
        bytes,
        (index) => [key(index.toString(36)), value],
        (entry) => bytesOf(entry) - 2,
      ),
    );

const repeated = (unit) => (bytes) => unit.repeat(Math.floor((bytes - 2) / (bytesOf(unit) - 2)));

/** Text that a process or a file name can hold. */
export const TEXTS = {
  letters: repeated('x'),
  'three bytes a character': repeated('€'),
  'surrogate pairs': repeated('😀'),
  'escaped characters': repeated('"\\\u0001'),
};

export const LISTS = {
  'many short items': (bytes) => itemsWithin(bytes, () => 'a'),
  'one long item': (bytes) => [TEXTS['three bytes a character'](bytes - 2)],
};

/** Maps whose values are text, as an environment is. */
export const TEXT_MAPS = {
  'many short keys': mapOf(''),
  'keys with $ and dots': mapOf('', (name) => `$${name}${'.'.repeat(40)}`),
  'one long key': (bytes) => ({ [TEXTS['surrogate pairs'](bytes - 5)]: '' }),
  'one long value': (bytes) => ({ ['__proto__']: TEXTS['escaped characters'](bytes - 14) }),
};

export const JSON_MAPS = {
  ...TEXT_MAPS,
  'many short lists': mapOf([0]),
  'one long list': (bytes) => ({ constructor: itemsWithin(bytes - 16, () => 0) }),
  'deep nesting': mapOf(nested(95)),
  'lone surrogates and NULs': mapOf('\ud800\0'),
  'huge numbers': mapOf([Number.MAX_VALUE, -(2 ** 63), Number.MIN_VALUE]),
};

/** Picks the name of one of `shapes`, so that a failure prints names and not megabytes. */
export const shapeOf = (shapes) => fc.constantFrom(...Object.keys(shapes));

export const oddKey = fc.constantFrom(
  ...['', 'a', 'a.b', 'a~1b', '$x', '0', '__proto__', '_proto__', 'constructor', 'é😀', 'k'.repeat(300)],
);

export const oddScalar = fc.constantFrom(
  ...[null, true, false, 0, 1, -1.5, 2 ** 63, Number.MAX_VALUE],
  ...['', '1', 'a', 'A', '$a', '[', 'a\nb', 'a\0b', '\ud800', '\ud801', '\ufffd', '😀', 'a'.repeat(300)],
);

export const oddValue = fc.oneof(
  { arbitrary: oddScalar, weight: 3 },
  fc.array(oddScalar, { maxLength: 3 }),
  fc.constantFrom({}, { json: '' }, { $gt: 0 }, [[1]], [{ a: 1 }, 'a']),
);

/** A small map of odd members. In half of the maps, filler pushes those members past what a list row indexes. */
export const oddMap = fc
  .tuple(fc.constantFrom(0, 130), fc.array(fc.tuple(oddKey, oddValue), { minLength: 3 }))
  .map(([before, entries]) => Object.fromEntries([...times(before, (n) => [`filler${n}`, n]), ...entries]));

const DIGITS = '0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ';
const shortKey = (n) =>
  (n < DIGITS.length ? '' : shortKey(Math.floor(n / DIGITS.length))) + DIGITS[n % DIGITS.length];

/** Maps so wide that they halt the last release: a request's environment, and two reports from its container. */
export function wideContainer() {
  const keys = (count, value, prefix = '') =>
    Object.fromEntries(times(count, (n) => [prefix + shortKey(n), value]));
  return {
    environment: keys(40_000, '', 'V'),
    output_properties: keys(115_000, []),
    runtime_status: keys(115_000, ''),
  };
}
