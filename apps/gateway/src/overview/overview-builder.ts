import type { HostLoad, Overview } from '@reprise/replies';
import { timestampOf, type Caller, type Executor, type Timestamp } from '@reprise/domain';
import { audienceKey, chunksOf, LIST_OPTIONS, type ListGeneration } from '@reprise/read-models';
import { Counter, Gauge, type Span } from './series';

const BATCH = 2000;

interface ContainerRow {
  _id: string;
  created_at: Timestamp;
  started_at: Timestamp | null;
  finished_at: Timestamp | null;
  priority: number;
  state: string;
  host?: string;
  vcpus: number;
  ram: number;
}

interface RequestRow {
  created_at: Timestamp;
  reused: boolean;
  outcome: string | null;
  container_uuid: string;
}

const projectionOf = (columns: string): Record<string, 1> =>
  Object.fromEntries(columns.split(' ').map((column) => [column, 1]));

const CONTAINER_COLUMNS = projectionOf('created_at started_at finished_at priority state host vcpus ram');
const REQUEST_COLUMNS = projectionOf('created_at reused outcome container_uuid');

const timeOf = (time: Timestamp | null): number => (time ? Date.parse(time) : Infinity);

/**
 * Summarises one caller's work in a span of time. Rows hold the times at which work began and ended, so
 * the past needs no folding, and only the rows that overlap the span are read.
 */
export class OverviewBuilder {
  private readonly audience: string;
  private readonly start: Timestamp;
  private readonly end: Timestamp;

  constructor(
    private readonly generation: ListGeneration,
    caller: Caller,
    private readonly span: Span,
  ) {
    this.audience = audienceKey(caller);
    [this.start, this.end] = [timestampOf(span.start), timestampOf(span.end)];
  }

  async build(executors?: Executor[]): Promise<Overview> {
    const [work, reuse] = await Promise.all([this.work(executors), this.reuse()]);
    return { start: this.start, end: this.end, ...work, ...reuse };
  }

  private async work(executors?: Executor[]): Promise<Pick<Overview, 'queued' | 'running' | 'hosts'>> {
    const { span, audience } = this;
    const [queued, running] = [new Gauge(span), new Gauge(span)];
    const loads = new Map(
      executors?.map((executor) => [
        executor.uuid,
        { executor, vcpus: new Gauge(span), ram: new Gauge(span) },
      ]),
    );
    const overlapping = { audience, finished: { $gt: this.start }, created_at: { $lte: this.end } };
    const hint = { audience: 1, finished: 1, created_at: 1 };
    const options = { ...LIST_OPTIONS, projection: CONTAINER_COLUMNS, batchSize: BATCH, hint };

    for await (const run of this.generation.rows('container').find<ContainerRow>(overlapping, options)) {
      const isPreview = run.state === 'Queued' && run.priority === 0;
      const [started, finished] = [timeOf(run.started_at), timeOf(run.finished_at)];
      if (!isPreview) queued.add(timeOf(run.created_at), Math.min(started, finished));
      if (!run.started_at) continue;
      running.add(started, finished);
      const load = loads.get(run.host ?? '');
      load?.vcpus.add(started, finished, run.vcpus);
      load?.ram.add(started, finished, run.ram);
    }

    const hosts = Array.from(loads.values(), ({ executor, vcpus, ram }): HostLoad => {
      const { uuid, offer, present, drained } = executor;
      const capacity = { vcpus: offer.capacity.vcpus, ram: offer.capacity.ram };
      return {
        uuid,
        name: offer.name,
        present,
        drained: drained !== undefined,
        capacity,
        vcpus: vcpus.read(),
        ram: ram.read(),
      };
    });
    return { queued: queued.read(), running: running.read(), hosts: executors && hosts };
  }

  private async reuse(): Promise<Pick<Overview, 'requests' | 'reused' | 'cpu_seconds_saved'>> {
    const { span, audience } = this;
    const [requests, reused, saved] = [new Counter(span), new Counter(span), new Counter(span)];
    const assigned = {
      audience,
      created_at: { $gt: this.start, $lte: this.end },
      container_uuid: { $ne: null },
    };
    const hint = { audience: 1, created_at: 1, _id: 1 };
    const options = { ...LIST_OPTIONS, projection: REQUEST_COLUMNS, batchSize: BATCH, hint };

    for await (const rows of chunksOf(
      this.generation.rows('request').find<RequestRow>(assigned, options),
      BATCH,
    )) {
      const served = rows.filter((row) => row.reused && ['succeeded', 'failed'].includes(row.outcome ?? ''));
      const costs = await this.costsOf(served.map((row) => row.container_uuid));
      for (const row of served) saved.add(timeOf(row.created_at), costs.get(row.container_uuid) ?? 0);
      for (const row of rows) {
        requests.add(timeOf(row.created_at));
        reused.add(timeOf(row.created_at), Number(row.reused));
      }
    }
    return { requests: requests.read(), reused: reused.read(), cpu_seconds_saved: saved.read() };
  }

  /** The CPU seconds of those containers that had finished by the end of the span. */
  private async costsOf(uuids: string[]): Promise<Map<string, number>> {
    const ran = {
      _id: { $in: [...new Set(uuids)] },
      finished: { $lte: this.end },
      started_at: { $ne: null },
    };
    const runs = await this.generation
      .rows('container')
      .find<ContainerRow>(ran, { projection: CONTAINER_COLUMNS })
      .toArray();
    return new Map(
      runs.map((run) => [run._id, ((timeOf(run.finished_at) - timeOf(run.started_at)) / 1000) * run.vcpus]),
    );
  }
}
