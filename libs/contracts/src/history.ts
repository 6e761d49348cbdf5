import { IsInt, IsOptional, Matches, Min } from 'class-validator';
import type { LogEvent } from '@reprise/domain';
import { subject } from './subject';

const GENERATION = /^[a-z0-9]+$/;

/** The sender carries a replay's progress, so any copy of the projector can take its next step. */
export class ReplayStep {
  /** Absent in the first step, which makes it. */
  @IsOptional() @Matches(GENERATION) generation?: string;
  @IsInt() @Min(0) position!: number;
}

export class AbandonReplay {
  @Matches(GENERATION) generation!: string;
}

export interface Progress {
  /** How far the work has come, of a log that ends at `head`. */
  position: number;
  head: number;
}

export interface ReplayProgress extends Progress {
  generation: string;
  /** The new read models are the live ones. */
  done: boolean;
}

export const HistorySubjects = {
  replay: subject<ReplayStep, ReplayProgress>('projector.replay.step'),
  abandonReplay: subject<AbandonReplay>('projector.replay.abandon'),
};

export interface Difference {
  in: 'log' | 'read-models' | 'blocks' | 'set-aside';
  /** A position, a UUID or a block's address. */
  about: string;
  what: string;
}

export interface Verdict {
  done: true;
  events: number;
  objects: number;
  blocks: number;
  differences: number;
}

/** One line of `POST /v1/verify`. */
export type VerifyReport = Progress | { difference: Difference } | Verdict;

/** What `GET /v1/events` answers. */
export interface EventList {
  items: LogEvent[];
  /** The next call's `after`. */
  position: number;
  /** Where this listing ends. It is complete once `position` is here. */
  until: number;
}

/** What `POST /v1/import` answers. */
export interface Imported {
  events: number;
  blocks: number;
  /** What was added to each position: the number of events that the stack had recorded before. */
  offset: number;
}
