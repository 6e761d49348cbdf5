import type { Interval } from './workload';

/** A lock that comes later than this after a change is not taken to be the answer to that change. */
const MAX_REACTION_MS = 2000;

/** Finds in a log how long the scheduler took to answer the changes that let it place something. */
export class RoundRecorder {
  readonly rounds: Interval[] = [];
  /** When room was made, since the last round. */
  private openings: number[] = [];
  /** The last round's openings, less its locks. Room that was made while it was being recorded is left to the next. */
  private unanswered = 0;

  /** Room was made: a container ended, a host joined, or a limit changed. */
  opened(at: number): void {
    this.forgetBefore(at - MAX_REACTION_MS);
    this.openings.push(at);
  }

  locked(at: number, wantedAt: number): void {
    const last = this.rounds.at(-1);
    if (last?.to !== at) {
      const earliest = at - MAX_REACTION_MS;
      this.forgetBefore(earliest);
      const isCarriedOver = last && last.to >= earliest && this.unanswered > 0;
      const cause = Math.max(isCarriedOver ? 0 : (this.openings[0] ?? 0), wantedAt, last ? last.to + 1 : 0);
      this.rounds.push({ from: cause < earliest ? at : Math.min(cause, at), to: at });
      [this.unanswered, this.openings] = [this.openings.length, []];
    }
    this.unanswered--;
  }

  private forgetBefore(time: number): void {
    while ((this.openings[0] ?? time) < time) this.openings.shift();
  }
}

/**
 * Says when the scheduler answers a change. A change that falls in a recorded round is answered when that round
 * was, so that a replay with unchanged settings does not drift from the log. Any other takes the mean time.
 */
export class RoundTimes {
  private readonly usual: number;
  private next = 0;

  constructor(private readonly rounds: Interval[]) {
    const total = rounds.reduce((sum, { from, to }) => sum + to - from, 0);
    this.usual = Math.round(total / Math.max(rounds.length, 1));
  }

  /** Calls must not go back in time. */
  after(change: number): number {
    while ((this.rounds[this.next]?.to ?? Infinity) < change) this.next++;
    const round = this.rounds[this.next];
    return round && round.from <= change + this.usual ? round.to : change + this.usual;
  }

  /**
   * A real round does not see what changes while its locks are being recorded, and a simulated one does. This is
   * the time to add for a container that is placed `now`, and was really placed by the round that followed at once.
   */
  lagOf(now: number, recordedLock: number): number {
    const following = this.rounds[this.next + 1];
    return following?.from === now + 1 && following.to === recordedLock ? recordedLock - now : 0;
  }
}
