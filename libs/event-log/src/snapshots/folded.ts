import { fold, type LogEvent, type State } from '@reprise/domain';
import { sizeOf } from '../commits/codec';

/** A snapshot is due after at least this many bytes of events. A small event counts as 1,000. */
const MIN_TAIL_BYTES = 128_000;
/** The events must also be this many times the state's size, so that snapshots take a fraction of the log's space. */
const TAIL_PER_STATE = 4;
/** A state's size may be overestimated by this much, or by a factor of two, before it is measured. */
const UNMEASURED_BYTES = 16_000;

/** A stream's state, with what it costs to keep in memory and to fold again. */
export interface Folded {
  state: State;
  /** The state's length as JSON, when that was last measured. */
  measured: number;
  /** Bytes of events since then, by which the state may have grown. */
  unmeasured: number;
  /** Bytes of events since the last snapshot that this process knows of. */
  tail: number;
}

export function foldNext(before: Folded | undefined, event: LogEvent): Folded {
  const state = fold(before?.state, event);
  const measured = before?.measured ?? 0;
  const unmeasured = (before?.unmeasured ?? 0) + sizeOf(event);
  const tail = (before?.tail ?? 0) + sizeOf(event);
  return unmeasured > Math.max(measured, UNMEASURED_BYTES)
    ? { state, measured: JSON.stringify(state).length, unmeasured: 0, tail }
    : { state, measured, unmeasured, tail };
}

/** An upper estimate of the state's bytes, which does not grow with its history. */
export const sizeOfState = ({ measured, unmeasured }: Folded): number => measured + unmeasured;

export const needsSnapshot = ({ measured, tail }: Folded): boolean =>
  tail >= Math.max(MIN_TAIL_BYTES, measured * TAIL_PER_STATE);
