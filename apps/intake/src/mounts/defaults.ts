import type { ResolvedMount } from '@reprise/domain';

const DEFAULTS: Record<string, unknown> = {
  path: '',
  writable: false,
  exclude_from_output: false,
  capacity: 0,
  device_type: 'network',
};

/** The canonical form of a mount, from which the fingerprint is made. */
export function withoutDefaults(mount: ResolvedMount): ResolvedMount {
  return Object.fromEntries(
    Object.entries(mount).filter(([key, value]) => value !== undefined && value !== DEFAULTS[key]),
  ) as ResolvedMount;
}
