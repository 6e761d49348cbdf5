import {
  audienceOf,
  canonicalJson,
  COLUMNS,
  digestOf,
  hasEnded,
  inputHashes,
  isSpent,
  isWithdrawn,
  recordOf,
  type Json,
  type JsonObject,
  type Kind,
  type State,
  type States,
} from '@reprise/domain';

type Scalar = null | boolean | number | string;

/** One member of a map. Users' keys are values here, because MongoDB gives dots and `$` a meaning. */
export interface Pair {
  /** `column.key` */
  k: string;
  /** A scalar as it is; a list or an object as `{ json }`. */
  v: Scalar | { json: string };
  /** A list's scalars. */
  items?: Scalar[];
}

/** One object in a read model: its state, and beside it whatever queries need. */
export interface Row {
  _id: string;
  version: number;
  /** The positions of its first and last events. */
  born: number;
  changed: number;
  /** The state, as JSON text. */
  data: string;
  /** The users who may read it, and `*`, which stands for administrators. Once it is deleted, only `DELETED`. */
  audience: string[];
  pairs: Pair[];
  /** Its record's columns, and what `EXTRAS` adds. */
  [column: string]: unknown;
}

export const EVERYTHING = '*';

/** Nobody reads it now, but administrators may read its past. */
export const DELETED = '-';

/** Sorts after every time. */
export const NEVER = '~';

/** Equal for containers that run the same program, whatever their inputs and settings. */
export const kinOf = ({ spec }: States['container']): string =>
  digestOf(spec.command ?? spec.image.identity).slice(0, 16);

/** Columns that serve the services' own lookups. Undefined leaves a row out of that column's index. */
const EXTRAS: { [K in Kind]?: (state: States[K]) => Record<string, unknown> } = {
  request: (request) => ({
    user: request.user,
    live: request.status !== 'Final' || undefined,
    due:
      (request.status === 'Committed' && !isWithdrawn(request) && request.attributes.expires_at) || undefined,
  }),
  container: (container) => ({
    live: !hasEnded(container) || undefined,
    candidate: isSpent(container) ? undefined : container.fingerprint,
    finished: container.finishedAt ?? NEVER,
    queued: (container.status === 'Queued' && container.priority) || undefined,
    kin: kinOf(container),
    host: container.ranOn ?? undefined,
    vcpus: container.resources.vcpus,
    ram: container.resources.ram,
    inputs: [...new Set(inputHashes(container.spec))],
  }),
  collection: ({ trashAt, deleteAt, origin }) => ({
    trashed: trashAt ?? NEVER,
    gone: deleteAt ?? NEVER,
    resultOf: origin?.container,
  }),
  executor: ({ present }) => ({ live: present || undefined }),
};

const isScalar = (value: Json): value is Scalar => typeof value !== 'object' || value === null;

export const pairValue = (value: Json): Pair['v'] =>
  isScalar(value) ? value : { json: canonicalJson(value) };

export function rowOf<K extends Kind>(kind: K, state: States[K]): Row {
  const record = recordOf(kind, state);
  const row: Row = {
    _id: state.uuid,
    version: state.version,
    born: state.createdPosition,
    changed: state.modifiedPosition,
    data: JSON.stringify(state),
    audience: 'deleted' in state && state.deleted ? [DELETED] : [EVERYTHING, ...audienceOf(state)],
    pairs: [],
  };
  Object.assign(row, EXTRAS[kind]?.(state));
  const columns = COLUMNS[kind];
  for (const column in columns) {
    if (columns[column] !== 'map') {
      if (column !== 'uuid') row[column] = record[column] ?? null;
      continue;
    }
    for (const [key, value] of Object.entries(record[column] as JsonObject)) {
      row.pairs.push({
        k: `${column}.${key}`,
        v: pairValue(value),
        items: Array.isArray(value) ? value.filter(isScalar) : undefined,
      });
    }
  }
  return row;
}

export const stateOf = <S extends State>(row: Pick<Row, 'data'>): S => JSON.parse(row.data) as S;
