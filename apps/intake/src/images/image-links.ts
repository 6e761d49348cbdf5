import { LRUCache } from 'lru-cache';
import type { Lookups } from '@reprise/decisions';
import { Keys, kindOf, type Link } from '@reprise/domain';
import type { Journal } from '@reprise/event-log';

/** An image hash, or its start. With fewer digits and no `sha256:`, the text could be a repository's name. */
const HASH_PREFIX = /^(?:sha256:([0-9a-f]{1,64})|([0-9a-f]{12,64}))$/;

/** A class of link, and an inclusive range of link names. */
type Naming = [linkClass: string, first: string, last: string];

function namingsOf(reference: string): Naming[] {
  const tagged = /[:@][^/]*$/.test(reference) ? reference : `${reference}:latest`;
  const [, spelled, bare] = HASH_PREFIX.exec(reference) ?? [];
  const digits = spelled ?? bare;
  const byTag: Naming = ['docker_image_repo+tag', tagged, tagged];
  return digits ? [byTag, ['docker_image_hash', `sha256:${digits}`, `sha256:${digits}~`]] : [byTag];
}

function builtAt({ attributes }: Link): number {
  const stamp = attributes.properties.image_timestamp;
  return (typeof stamp === 'string' && Date.parse(stamp)) || 0;
}

/**
 * The names that `arv-keepdocker` gives image collections. Only a user's own links count, for an
 * administrator too: otherwise anyone could choose what the administrator's `debian` means.
 */
export class ImageLinks {
  /** What the lookup rows answered. Most users have no links, and then a request costs no query. */
  private readonly known = new LRUCache<string, { asOf: number; links: string[] }>({ max: 10_000 });

  constructor(
    private readonly journal: Journal,
    private readonly lookups: Lookups,
  ) {}

  /** The UUIDs of the collections that a reference names, the best first: by tag, then the newest image. */
  async collections(user: string, reference: string): Promise<string[]> {
    const collections: string[] = [];
    for (const naming of namingsOf(reference)) {
      const links = await this.links(user, naming);
      links.sort((a, b) => builtAt(b) - builtAt(a) || b.createdPosition - a.createdPosition);
      collections.push(...links.map(({ attributes }) => attributes.head_uuid ?? ''));
    }
    return [...new Set(collections)].filter((uuid) => kindOf(uuid) === 'collection');
  }

  private async links(user: string, naming: Naming): Promise<Link[]> {
    const [linkClass, first, last] = naming;
    const key = JSON.stringify([user, naming]);
    const asOf = this.journal.lastChange(Keys.links(user));
    let entry = this.known.get(key);
    if (!entry || entry.asOf < asOf) {
      entry = { asOf, links: [] };
      for await (const uuid of (await this.lookups.finder(asOf)).links(user, linkClass, first, last))
        entry.links.push(uuid);
      this.known.set(key, entry);
    }
    const links = await Promise.all(entry.links.map((uuid) => this.journal.load('link', uuid)));
    const fits = ({ link_class: itsClass, name }: Link['attributes']): boolean =>
      itsClass === linkClass && name !== null && name >= first && name <= last;
    return links.filter((link): link is Link => link !== undefined && !link.deleted && fits(link.attributes));
  }
}
