import { formatSeconds } from '../terminal/format';
import { failed, ok, skipped, warning, type Finding } from './finding';

const WARN_SECONDS = 2;
const FAIL_SECONDS = 30;
const ADVICE = 'Synchronise both hosts with NTP, as with "timedatectl set-ntp true".';

/** Another host's time, which was taken between two readings of this one's clock. All are in milliseconds. */
export interface ClockReading {
  source: string;
  time: number;
  askedAt: number;
  answeredAt: number;
  /** For a time that was rounded down, such as HTTP's `Date`. */
  resolution?: number;
}

/** The least by which the other clock is ahead, so that a slow answer is not taken for a wrong clock. */
const secondsAhead = ({ time, askedAt, answeredAt, resolution = 0 }: ClockReading): number =>
  (Math.max(time - answeredAt, 0) + Math.min(time + resolution - askedAt, 0)) / 1000;

export function checkClock(all: ClockReading[]): Finding {
  const readings = all.filter(({ time }) => Number.isFinite(time));
  const [worst] = readings.toSorted((a, b) => Math.abs(secondsAhead(b)) - Math.abs(secondsAhead(a)));
  if (!worst) return skipped('No server gave a time to compare with.');
  const seconds = Math.abs(secondsAhead(worst));
  if (seconds <= WARN_SECONDS) {
    const sources = new Intl.ListFormat('en-GB').format(readings.map(({ source }) => source).sort());
    return ok(`It is within ${WARN_SECONDS} s of ${sources}.`);
  }
  const detail = `It is ${formatSeconds(seconds)} ${secondsAhead(worst) > 0 ? 'behind' : 'ahead of'} ${worst.source}.`;
  return seconds > FAIL_SECONDS
    ? failed(detail, `${ADVICE} Tokens, signatures and time limits end at the wrong time otherwise.`)
    : warning(detail, ADVICE);
}
