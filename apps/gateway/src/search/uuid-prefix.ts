import { MIN_ID_PREFIX, uuidOf, type Kind } from '@reprise/domain';

/**
 * How the UUIDs of one kind start, if `text` abbreviates them. All of them share `CLUSTER-INFIX-`, so `text` may
 * begin at the cluster, at the infix, or at the last part.
 */
export function uuidPrefix(text: string, cluster: string, kind: Kind): string | undefined {
  if (!/^[a-z0-9-]+$/.test(text)) return undefined;
  const shared = uuidOf(cluster, kind, '');
  if (!text.includes('-')) return text.length >= MIN_ID_PREFIX ? shared + text : undefined;
  return [text, `${cluster}-${text}`].find((start) => start.startsWith(shared) || shared.startsWith(start));
}
