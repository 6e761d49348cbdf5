import { kindOf, type Envelope } from '@reprise/domain';
import type { Difference } from './difference';

/** Checks, event by event, what the log promises about positions, versions and times. */
export class OrderCheck {
  /** Each stream's last version so far. */
  readonly versions = new Map<string, number>();
  position = 0;
  private time = '';
  /** A log may begin with executors' events that an import followed with older events. Times ascend after those. */
  private timesAscend = false;

  *check({ position, stream, version, time }: Envelope): Generator<Difference> {
    const fault = (what: string): Difference => ({ in: 'log', about: `position ${position}`, what });
    const expected = (this.versions.get(stream) ?? 0) + 1;
    if (position !== this.position + 1) yield fault(`it follows position ${this.position}`);
    if (version !== expected) yield fault(`it is version ${version} of ${stream}, where ${expected} is due`);
    if (time < this.time) yield fault(`its time, ${time}, is before that of the event before it`);

    this.timesAscend ||= kindOf(stream) !== 'executor';
    if (this.timesAscend) this.time = time;
    this.position = position;
    this.versions.set(stream, version);
  }
}
