import { Injectable } from '@nestjs/common';
import { medianOf, millisecondsOf, timestampOf, type Experience, type Outlook } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { EVERYTHING, ListRows, NEVER, type ListGeneration } from '@reprise/read-models';

/** How many programs, and how many users, have their latest containers read; and how many containers each. */
const MAX_PROGRAMS = 20;
const MAX_USERS = 20;
const SAMPLES = 30;
const SET_UP_SAMPLES = 5;
const DEFAULT_SET_UP_MS = 500;
/** The recent arrivals are the latest so many within the longer time. They count as spread over at least the shorter. */
const ARRIVALS = { most: 200, withinMs: 15 * 60_000, overMs: 20_000 };

/** The columns of a container's row that are read here. They are small, whatever the container holds. */
interface Columns {
  _id: string;
  kin: string;
  runtime_user_uuid: string;
  container_image: string;
  vcpus: number;
  ram: number;
  state: string;
  created_at: string;
  started_at: string | null;
  finished_at: string | null;
}

const COLUMNS = [
  'kin',
  'runtime_user_uuid',
  'container_image',
  'vcpus',
  'ram',
  'state',
  'created_at',
  'started_at',
  'finished_at',
];

const programOf = (row: Columns): string => `${row.runtime_user_uuid} ${row.kin}`;
const sizeOf = (row: Columns): string =>
  `${row.runtime_user_uuid} ${row.container_image} ${row.vcpus} ${row.ram}`;

/**
 * Finds how long the containers of an outlook are likely to run, in a fixed number of indexed queries. Like
 * containers are the same user's with the same command or, if there are none, with the same image and resources.
 */
@Injectable()
export class LikeContainers {
  constructor(
    private readonly listRows: ListRows,
    private readonly journal: Journal,
  ) {}

  /** `user` is the one who waits, whose own later work does not go ahead. */
  async experienceOf({ jobs }: Outlook, user: string, position: number, now: number): Promise<Experience> {
    const generation = await this.listRows.at(position);
    const latest = { audience: EVERYTHING, created_at: { $gt: timestampOf(now - ARRIVALS.withinMs) } };
    const [present, recent] = await Promise.all([
      find(generation, { _id: { $in: jobs.map(({ uuid }) => uuid) } }, { _id: 1 }, jobs.length),
      find(generation, latest, { created_at: -1 }, ARRIVALS.most),
    ]);
    const arrivals = recent.filter((row) => row.runtime_user_uuid !== user).reverse();
    const finished = await this.finishedLike(generation, present, arrivals);

    const [byProgram, bySize] = [runTimesBy(programOf, finished), runTimesBy(sizeOf, finished)];
    const runTimes = new Map(
      [...present, ...arrivals].map((row) => [
        row._id,
        byProgram.get(programOf(row)) ?? bySize.get(sizeOf(row)) ?? [],
      ]),
    );
    const ageOf = (row?: Columns): number => (row ? now - millisecondsOf(row.created_at) : 0);
    return {
      runTimes,
      setUp: await this.usualSetUp(finished),
      arrivals: arrivals
        .filter(({ _id }) => runTimes.get(_id)?.length)
        .map((row) => ({
          uuid: row._id,
          runAs: row.runtime_user_uuid,
          resources: { vcpus: row.vcpus, ram: row.ram, gpus: 0 },
          age: ageOf(row),
        })),
      period: Math.max(ageOf(recent.at(-1)), ARRIVALS.overMs),
    };
  }

  private async finishedLike(
    generation: ListGeneration,
    present: Columns[],
    arrivals: Columns[],
  ): Promise<Columns[]> {
    // A program's latest containers may all be queued, so its search begins at the oldest that is unfinished.
    const oldest = new Map<string, Columns>();
    for (const row of present.toSorted((a, b) => (a.created_at < b.created_at ? -1 : 1)))
      if (!oldest.has(programOf(row))) oldest.set(programOf(row), row);
    const users = new Set([...oldest.values(), ...arrivals].map((row) => row.runtime_user_uuid));
    const found = await Promise.all([
      ...[...users]
        .slice(0, MAX_USERS)
        .map((audience) =>
          find(generation, { audience, finished: { $lt: NEVER } }, { finished: -1 }, SAMPLES),
        ),
      ...[...oldest.values()]
        .slice(0, MAX_PROGRAMS)
        .map(({ kin, runtime_user_uuid: audience, created_at: time }) =>
          find(generation, { kin, audience, created_at: { $lt: time } }, { created_at: -1 }, SAMPLES),
        ),
    ]);
    const complete = found.flat().filter(({ state }) => state === 'Complete');
    return [...new Map(complete.map((row) => [row._id, row])).values()];
  }

  /** A row does not say when its container was locked, so this reads the first page of a few containers' events. */
  private async usualSetUp(finished: Columns[]): Promise<number> {
    const locks = new Map<string, number>();
    const setUps: number[] = [];
    const page = await this.journal.history(finished.slice(0, SET_UP_SAMPLES).map(({ _id }) => _id)).next();
    for (const { type, stream, time } of page.done ? [] : page.value.events) {
      if (type === 'ContainerLocked') locks.set(stream, millisecondsOf(time));
      if (type === 'ContainerStarted') setUps.push(millisecondsOf(time) - (locks.get(stream) as number));
    }
    return medianOf(setUps) ?? DEFAULT_SET_UP_MS;
  }
}

function find(
  generation: ListGeneration,
  condition: object,
  sort: Record<string, 1 | -1>,
  limit: number,
): Promise<Columns[]> {
  const projection = Object.fromEntries(COLUMNS.map((column) => [column, 1]));
  return generation.rows('container').find<Columns>(condition, { sort, limit, projection }).toArray();
}

function runTimesBy(keyOf: (row: Columns) => string, finished: Columns[]): Map<string, number[]> {
  const runTimes = new Map<string, number[]>();
  for (const row of finished) {
    const runTime = millisecondsOf(row.finished_at ?? '') - millisecondsOf(row.started_at ?? '');
    runTimes.set(keyOf(row), [...(runTimes.get(keyOf(row)) ?? []), runTime]);
  }
  return runTimes;
}
