import { medianOf } from './statistics';
import type { Interval } from './workload';

/** A lock that comes later than this after a change is not taken to be the answer to that change. */
const MAX_REACTION_MS = 2000;

/** Finds in a log how long the scheduler took to answer the changes that let it place something. */
export class RoundRecorder {
  readonly rounds: Interval[] = [];
  /** When room was made, since the last round. */
  private openings: number[] = [];

  /** Room was made: a container ended, a host joined, or a limit changed. */
  opened(at: number): void {
    while ((this.openings[0] ?? at) < at - MAX_REACTION_MS) this.openings.shift();
    if (this.openings.at(-1) !== at) this.openings.push(at);
  }

  locked(at: number, wantedAt: number): void {
    const last = this.rounds.at(-1);
    if (last?.to === at) return;
    const earliest = at - MAX_REACTION_MS;
    const opening = this.openings.find((time) => time >= earliest);
    const cause = Math.max(opening ?? 0, wantedAt, last ? last.to + 1 : 0);
    this.rounds.push({ from: cause < earliest ? at : Math.min(cause, at), to: at });
    this.openings = [];
  }
}

/**
 * Says when the scheduler answers a change. A change that falls in a recorded round is answered when that round
 * was, so that a replay with unchanged settings does not drift from the log. Any other takes the usual time.
 */
export class RoundTimes {
  private readonly usual: number;
  private next = 0;

  constructor(private readonly rounds: Interval[]) {
    this.usual = medianOf(rounds.map(({ from, to }) => to - from)) ?? 0;
  }

  /** Calls must not go back in time. */
  after(change: number): number {
    while ((this.rounds[this.next]?.to ?? Infinity) < change) this.next++;
    const round = this.rounds[this.next];
    return round && round.from <= change + this.usual ? round.to : change + this.usual;
  }
}
