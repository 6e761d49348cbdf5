const DECIMAL_EXPONENTS = new Map(
  Object.entries({ n: -9, u: -6, m: -3, '': 0, k: 3, M: 6, G: 9, T: 12, P: 15, E: 18 }),
);
const BINARY_SUFFIXES = ['Ki', 'Mi', 'Gi', 'Ti', 'Pi', 'Ei'];

/** Reads an amount as Kubernetes writes it, such as `1500m`, `8Gi` or `1e3`. */
export function parseQuantity(text: string | undefined): number | undefined {
  const [, digits, suffix = ''] = /^\+?(\d+\.?\d*|\.\d+)(.*)$/.exec(text ?? '') ?? [];
  if (digits === undefined) return undefined;
  if (BINARY_SUFFIXES.includes(suffix)) return Number(digits) * 1024 ** (BINARY_SUFFIXES.indexOf(suffix) + 1);
  const exponent = DECIMAL_EXPONENTS.get(suffix) ?? /^[eE]([+-]?\d+)$/.exec(suffix)?.[1];
  return exponent === undefined ? undefined : Number(`${digits}e${exponent}`);
}
