import type { Secrets } from '@reprise/access';
import { checkSecretSizes } from '@reprise/arvados';
import { checkLimit, type Limit, type RequestAttributes } from '@reprise/domain';
import type { Limits } from '@reprise/limits';

/** Reuse matches each pattern against text of up to a megabyte, for each container that might serve. */
const MAX_PATTERNS: Limit = { most: 10, unit: 'like patterns' };
const MAX_PATTERN_LENGTH: Limit = { most: 1000, unit: 'characters in like patterns' };

/** Checks what one create or update brings, whichever front door it came through. */
export function checkRequestLimits(
  limits: Limits,
  { mounts, secret_mounts: hidden, filters }: RequestAttributes,
  secrets: Secrets | undefined,
): void {
  checkLimit('mounts', Object.keys(mounts).length + (hidden?.targets.length ?? 0), limits.mounts);
  checkLimit('filters', filters.length, limits.filters);
  const patterns = filters.flatMap(([, operator, operand]) =>
    operator.endsWith('like') ? (operand as string) : [],
  );
  checkLimit('filters', patterns.length, MAX_PATTERNS);
  checkLimit('filters', patterns.join('').length, MAX_PATTERN_LENGTH);
  if (secrets) checkSecretSizes({ secret_mounts: secrets.mounts, secret_environment: secrets.environment });
}
