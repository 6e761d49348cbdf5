import { Injectable } from '@nestjs/common';
import { Bus } from '@reprise/bus';
import { NodeSubjects } from '@reprise/contracts';
import { isRefusal, type Container, type Executor } from '@reprise/domain';
import type { PointInTime } from '@reprise/event-log';
import { chunksOf, EVERYTHING, ListRows, stateOf, type ListGeneration } from '@reprise/read-models';
import type { NodeRecord } from '@reprise/replies';
import { nodeRecordOf } from './node-record';

const FOLDED_AT_ONCE = 100;
const SCHEDULER_MS = 2000;
const HELD = { state: { $in: ['Locked', 'Running'] } };

/** Every executor with its load: from the read models, and for the past from the log. */
@Injectable()
export class NodeRecords {
  constructor(
    private readonly listRows: ListRows,
    private readonly bus: Bus,
  ) {}

  /** Sorted by name. */
  async all(position: number, past?: PointInTime): Promise<NodeRecord[]> {
    const generation = await this.listRows.at(position);
    const [executors, containers, silent] = await Promise.all([
      statesOf<Executor>(generation, 'executor', {}, past),
      statesOf<Container>(generation, 'container', HELD, past),
      past ? undefined : this.silent(),
    ]);
    return recordsOf(executors, containers, silent);
  }

  /** The executors that hold a lease. Without `withLoad` no container is read, and each executor seems idle. */
  async present(position: number, { withLoad }: { withLoad: boolean }): Promise<NodeRecord[]> {
    const generation = await this.listRows.at(position);
    const [executors, containers, silent] = await Promise.all([
      statesOf<Executor>(generation, 'executor', { live: true }, undefined),
      withLoad ? statesOf<Container>(generation, 'container', HELD, undefined) : [],
      this.silent(),
    ]);
    return recordsOf(executors, containers, silent);
  }

  /** The executors that have missed heartbeats. Only a scheduler knows, so undefined if no scheduler answers. */
  private async silent(): Promise<Set<string> | undefined> {
    try {
      return new Set(await this.bus.ask(NodeSubjects.silent, {}, SCHEDULER_MS));
    } catch (error) {
      if (isRefusal(error, 'unavailable')) return undefined;
      throw error;
    }
  }
}

function recordsOf(executors: Executor[], containers: Container[], silent?: Set<string>): NodeRecord[] {
  const holdings = new Map(executors.map(({ uuid }) => [uuid, [] as Container[]]));
  for (const container of containers) holdings.get(container.lock?.holder ?? '')?.push(container);
  return executors
    .map((each) => nodeRecordOf(each, holdings.get(each.uuid) ?? [], silent?.has(each.uuid) ?? null))
    .sort((a, b) => a.name.localeCompare(b.name) || a.uuid.localeCompare(b.uuid));
}

/** The objects that meet `condition`. For the past, also those that have changed since and may have met it then. */
async function statesOf<S extends Executor | Container>(
  generation: ListGeneration,
  kind: 'executor' | 'container',
  condition: object,
  past: PointInTime | undefined,
): Promise<S[]> {
  const wanted = past
    ? { born: { $lte: past.position }, $or: [condition, { changed: { $gt: past.position } }] }
    : condition;
  const rows = generation
    .rows(kind)
    .find({ audience: EVERYTHING, ...wanted }, { projection: { data: 1, changed: 1 } });
  const states: S[] = [];
  for await (const some of chunksOf(rows, FOLDED_AT_ONCE)) {
    const loaded = some.map(async (row) =>
      past && row.changed > past.position ? ((await past.load(kind, row._id)) as S) : stateOf<S>(row),
    );
    for (const state of await Promise.all(loaded)) if (!('lock' in state) || state.lock) states.push(state);
  }
  return states;
}
