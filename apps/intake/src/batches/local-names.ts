import { mapReferences, readBatchEntry, type BatchRequests } from '@reprise/arvados';
import {
  checkLimit,
  dependencyOrder,
  invalid,
  isUuid,
  type BatchEntry,
  type Limit,
  type Refusal,
} from '@reprise/domain';
import { asPartOf, entryField } from './entry-errors';
import { paced } from './pacing';

type Members = Record<string, unknown>;

/** With `defaults`, a small body could give each of its entries thousands of dependencies. */
const MAX_REFERENCES: Limit = { most: 1_000_000, unit: 'references to requests' };
const MAX_CYCLE_SHOWN = 20;

/** Where the UUIDs that local names stand for come from. */
export interface Naming {
  /** For an entry of this batch. */
  uuidOf(localName: string): string;
  /** By local name, the UUIDs of those of `names` that earlier batches have. */
  earlier(names: ReadonlySet<string>): Promise<Map<string, string>>;
}

export interface NamedEntry extends BatchEntry {
  /** Its place in the body's `requests`. */
  index: number;
  /** Unchecked, and without the defaults. */
  sent: Members;
}

/**
 * Gives each entry its UUID, and puts UUIDs in place of local names. In the result, each entry comes after those
 * that it waits for.
 */
export async function resolveLocalNames(
  body: BatchRequests,
  naming: Naming,
): Promise<{ defaults: Members; entries: NamedEntry[] }> {
  const entries = await labelEntries(body.requests, naming);
  const uuids = await uuidsByName(entries, body.defaults ?? {}, naming);
  const withUuids = (attributes: Members): Members =>
    mapReferences(attributes, (reference, field) => {
      const uuid = isUuid(reference) ? reference : uuids.get(reference);
      if (uuid) return uuid;
      throw invalid(field(), `no entry has the local name ${JSON.stringify(reference)}`);
    });

  const defaults = await asPartOf('defaults', () => withUuids(body.defaults ?? {}));
  for await (const entry of paced(entries))
    entry.sent = await asPartOf(entryField(entry.index), () => withUuids(entry.sent));
  return { defaults, entries: await inDependencyOrder(entries, defaults) };
}

async function labelEntries(requests: Members[], naming: Naming): Promise<NamedEntry[]> {
  const entries = new Map<string, NamedEntry>();
  for await (const [index, request] of paced(requests.entries())) {
    const { localName, group, attributes } = readBatchEntry(request, entryField(index));
    const namesake = entries.get(localName);
    if (namesake) throw nameTaken({ index, localName }, entryField(namesake.index));
    entries.set(localName, { localName, group, uuid: naming.uuidOf(localName), index, sent: attributes });
  }
  return [...entries.values()];
}

/** The UUID of each entry, and of each request of an earlier batch that this one names. */
async function uuidsByName(
  entries: NamedEntry[],
  defaults: Members,
  naming: Naming,
): Promise<Map<string, string>> {
  const names = new Set(referencesIn(defaults));
  for await (const { localName, sent } of paced(entries))
    for (const name of [localName, ...referencesIn(sent)]) names.add(name);

  const uuids = await naming.earlier(names);
  for (const entry of entries) {
    if (uuids.has(entry.localName)) throw nameTaken(entry, 'a request of an earlier batch');
    uuids.set(entry.localName, entry.uuid);
  }
  return uuids;
}

async function inDependencyOrder(entries: NamedEntry[], defaults: Members): Promise<NamedEntry[]> {
  const indexes = new Map(entries.map(({ uuid, index }) => [uuid, index]));
  const dependencies: number[][] = [];
  let count = 0;
  for await (const { sent } of paced(entries)) {
    const references = referencesIn({ after: defaults.after, mounts: defaults.mounts, ...sent });
    checkLimit('requests', (count += references.length), MAX_REFERENCES);
    dependencies.push(references.flatMap((uuid) => indexes.get(uuid) ?? []));
  }
  const ordering = dependencyOrder(dependencies);
  const entryAt = (index: number): NamedEntry => entries[index] as NamedEntry;
  if ('cycle' in ordering) throw cycleRefusal(ordering.cycle.map(entryAt), defaults);
  return ordering.order.map(entryAt);
}

function referencesIn(attributes: Members): string[] {
  const references: string[] = [];
  mapReferences(attributes, (reference) => {
    references.push(reference);
    return reference;
  });
  return references;
}

const nameTaken = ({ index, localName }: Pick<NamedEntry, 'index' | 'localName'>, by: string): Refusal =>
  invalid(
    `${entryField(index)}.local_name`,
    `${JSON.stringify(localName)} is already the local name of ${by}`,
  );

/** Names the field by which the cycle's first member waits for the second. */
function cycleRefusal(cycle: NamedEntry[], defaults: Members): Refusal {
  const [first, second = first] = cycle as [NamedEntry, NamedEntry?];
  let field: string | undefined;
  mapReferences({ ...defaults, ...first.sent }, (uuid, fieldOf) => {
    if (uuid === second.uuid) field ??= fieldOf();
    return uuid;
  });
  const nameOf = ({ localName }: NamedEntry): string => JSON.stringify(localName);
  const others = cycle.length > MAX_CYCLE_SHOWN ? [`${cycle.length - MAX_CYCLE_SHOWN} more`] : [];
  const members = [...cycle.slice(0, MAX_CYCLE_SHOWN).map(nameOf), ...others, nameOf(first)];
  return invalid(
    `${entryField(first.index)}.${field}`,
    `makes a cycle, in which each waits for the next: ${members.join(' -> ')}`,
  );
}
