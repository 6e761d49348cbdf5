import { IsInt, IsOptional, Matches, Min } from 'class-validator';
import { subject } from './subject';

const GENERATION = /^[a-z0-9]+$/;

/** The sender carries a replay's progress, so any copy of the projector can take its next step. */
export class ReplayStep {
  /** Absent in the first step, which creates the generation. */
  @IsOptional() @Matches(GENERATION) generation?: string;
  @IsInt() @Min(0) position!: number;
}

export class AbandonReplay {
  @Matches(GENERATION) generation!: string;
}

export interface ReplayProgress {
  /** How far the replay has come, in a log that ends at `head`. */
  position: number;
  head: number;
  generation: string;
  /** Whether the new read models have become the live ones. */
  done: boolean;
}

export const HistorySubjects = {
  replay: subject<ReplayStep, ReplayProgress>('projector.replay.step'),
  abandonReplay: subject<AbandonReplay>('projector.replay.abandon'),
};
