/** A block of IPv4 addresses. */
export interface Subnet {
  first: number;
  size: number;
}

/** Each application gets a /24: one address for the host, and 253 for instances. */
export const APPLICATION_BITS = 24;

/** Undefined for anything but an IPv4 address and a prefix length. */
export function parseSubnet(cidr: string): Subnet | undefined {
  const parts = /^(\d+)\.(\d+)\.(\d+)\.(\d+)\/(\d+)$/.exec(cidr)?.slice(1).map(Number);
  const bits = parts?.pop();
  if (!parts || bits === undefined || bits > 32 || parts.some((part) => part > 255)) return undefined;
  const size = 2 ** (32 - bits);
  const address = parts.reduce((sum, part) => sum * 256 + part, 0);
  return { first: address - (address % size), size };
}

const overlap = (a: Subnet, b: Subnet): boolean => a.first < b.first + b.size && b.first < a.first + a.size;

/** The subnets of `pool` that overlap none of `taken`. */
export function freeSubnets(pool: Subnet, taken: string[]): string[] {
  const others = taken.flatMap((cidr) => parseSubnet(cidr) ?? []).filter((other) => overlap(other, pool));
  const size = 2 ** (32 - APPLICATION_BITS);
  const free: string[] = [];
  for (let first = pool.first; first + size <= pool.first + pool.size; first += size) {
    if (others.some((other) => overlap(other, { first, size }))) continue;
    free.push(`${[24, 16, 8, 0].map((shift) => (first >>> shift) & 255).join('.')}/${APPLICATION_BITS}`);
  }
  return free;
}
