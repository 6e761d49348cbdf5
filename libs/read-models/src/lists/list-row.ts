import {
  abridged,
  audienceOf,
  digestOf,
  inputHashes,
  stageOf,
  type RequestStage,
  type RecordFormat,
  type JsonObject,
  type Kind,
  type State,
  type States,
} from '@reprise/domain';
import { NEVER } from '../generations/versioned-rows';
import { storedMembers, storedText, type Pair, type UnindexedMembers } from './members';

/** One object in the lists: its state, and the columns that queries filter and sort by. */
export interface Row {
  _id: string;
  version: number;
  /** The positions of the object's first and last events. */
  born: number;
  changed: number;
  /** The state, as JSON text. If a container has many claims or children, only their number is kept. */
  data: string;
  /** The users who may read the object, and `EVERYTHING`. A deleted object has only `DELETED`. */
  audience: string[];
  pairs: Pair[];
  /** By column, the members of its maps that `pairs` does not hold. */
  unindexed?: Record<string, UnindexedMembers>;
  /** Its record's columns, and what `EXTRAS` adds. */
  [column: string]: unknown;
}

/** The audience of administrators, who may read every object. */
export const EVERYTHING = '*';

/** The audience of a deleted object. Administrators may still read its past. */
export const DELETED = '-';

/** Equal for containers that run the same program, whatever their inputs and settings. */
export const programDigestOf = ({ spec }: States['container']): string =>
  digestOf(spec.command ?? spec.image.identity).slice(0, 16);

/** The stages that have an index. A request that is committed, runs and succeeds is never in it. */
const INDEXED_STAGES: RequestStage[] = ['waiting', 'failed', 'blocked', 'cancelled'];

function indexedStageOf(request: States['request']): RequestStage | undefined {
  const stage = stageOf(request, undefined);
  return request.status !== 'Uncommitted' && INDEXED_STAGES.includes(stage) ? stage : undefined;
}

/** Columns for the gateway's own queries. Undefined leaves a row out of that column's index. */
const EXTRAS: { [K in Kind]?: (state: States[K]) => Record<string, unknown> } = {
  request: (request) => ({
    user: request.user,
    batch: request.batch,
    stage: indexedStageOf(request),
    gathers:
      (request.container !== null &&
        Object.values(request.attributes.mounts).some(({ kind }) => kind === 'outputs')) ||
      undefined,
  }),
  container: (container) => ({
    finished: container.finishedAt ?? NEVER,
    queued: (container.status === 'Queued' && container.priority) || undefined,
    kin: programDigestOf(container),
    host: container.ranOn ?? undefined,
    vcpus: container.resources.vcpus,
    ram: container.resources.ram,
    inputs: [...new Set(inputHashes(container.spec))],
  }),
  collection: ({ trashAt, deleteAt }) => ({
    trashed: trashAt ?? NEVER,
    gone: deleteAt ?? NEVER,
  }),
  executor: ({ present }) => ({ live: present || undefined }),
};

/** Whether an object's row leaves out some of its state, so that later events cannot be folded into it. */
export const isAbridged = (state: State): state is States['container'] =>
  'claims' in state && !(Array.isArray(state.claims) && Array.isArray(state.children));

function abridge(container: States['container']): State {
  return { ...container, claims: abridged(container.claims), children: abridged(container.children) };
}

export const rowAudienceOf = (state: State): string[] =>
  'deleted' in state && state.deleted ? [DELETED] : [EVERYTHING, ...audienceOf(state)];

export function rowOf<K extends Kind>(format: RecordFormat, kind: K, state: States[K]): Row {
  const record = format.recordOf(kind, state);
  const row: Row = {
    _id: state.uuid,
    version: state.version,
    born: state.createdPosition,
    changed: state.modifiedPosition,
    data: JSON.stringify(isAbridged(state) ? abridge(state) : state),
    audience: rowAudienceOf(state),
    pairs: [],
  };
  Object.assign(row, EXTRAS[kind]?.(state));
  const columns = format.columns[kind];
  for (const column in columns) {
    const value = record[column] ?? null;
    if (columns[column] === 'map') {
      const { pairs, unindexed } = storedMembers(column, value as JsonObject);
      row.pairs.push(...pairs);
      if (unindexed) row.unindexed = { ...row.unindexed, [column]: unindexed };
    } else if (column !== 'uuid') row[column] = typeof value === 'string' ? storedText(value) : value;
  }
  return row;
}

export const stateOf = <S extends State>({ data }: Pick<Row, 'data'>): S => JSON.parse(data) as S;
