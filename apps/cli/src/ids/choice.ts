import { kindOf } from '@reprise/domain';
import type { IdMatch, IdMatches } from '@reprise/replies';
import { formatRelativeTime } from '../terminal/format';

/** Among all users' objects, a mistyped name could well be a shorter prefix of some UUID. */
const MIN_PREFIX_OF_OTHERS = 8;

const describe = ({ uuid, name, created_at: created }: IdMatch): string =>
  `  ${uuid}  ${kindOf(uuid)}, created ${formatRelativeTime(created)}${name ? `: ${name}` : ''}`;

/**
 * The match that `id` means, or undefined if there is none. A name that several objects of one kind have means
 * the newest, unless the command is destructive. Any other doubt is an error that lists the candidates.
 */
export function choose(
  id: string,
  { by, items, more }: IdMatches,
  destructive: boolean,
): IdMatch | undefined {
  const [first, second] = items;
  if (!first) return undefined;
  const refusal = (reason: string): Error =>
    new Error([reason, ...items.map(describe), ...(more ? ['  and more'] : [])].join('\n'));

  const oneKind = items.every(({ uuid }) => kindOf(uuid) === kindOf(first.uuid));
  if (second && (by === 'prefix' || destructive || !oneKind))
    throw refusal(`${id} is ambiguous. Give the UUID of one of these:`);
  if (destructive && !first.own && id.length < MIN_PREFIX_OF_OTHERS)
    throw refusal(`${id} matches only another user's ${kindOf(first.uuid)}. If you mean it, give its UUID:`);
  return first;
}
