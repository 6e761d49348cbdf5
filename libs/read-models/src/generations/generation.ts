import type { Db } from 'mongodb';
import { kindOf, type Kind, type LogEvent, type State } from '@reprise/domain';

/** Gives an object as it stands in the log. */
export type LoadState = (uuid: string) => Promise<State | undefined>;

/** One whole set of a read model's rows. A rebuild fills a new one beside the live one. */
export interface Generation {
  readonly id: string;
  /** Creates the indexes. Readers need them, and building them is cheaper once the rows are there. */
  index(): Promise<void>;
  /** False if somebody has dropped one of its collections. */
  isWhole(): Promise<boolean>;
  /**
   * Brings the rows of these events' objects up to date. Repeats change nothing and a row never goes
   * back to an older version, so any number of projectors can apply the same events at once.
   */
  apply(events: LogEvent[], load: LoadState): Promise<void>;
  /** Writes one object's row from its state. */
  write(state: State): Promise<void>;
  /** Replaces the row of an object that was set aside with one that no query finds. */
  blank(uuid: string, version: number): Promise<void>;
}

/** A read model, as this release lays it out. */
export interface ReadModel<G extends Generation> {
  /** Its collections' names start with this and a dot. All of them can be dropped. */
  name: string;
  /** Each layout has generations of its own, so releases with different layouts can run side by side. */
  layout: number;
  generation(db: Db, id: string): G;
}

/** Rows are missing from a generation. Only a rebuild from the log repairs that. */
export class DamagedGeneration extends Error {}

export function knownKindOf(uuid: string): Kind {
  const kind = kindOf(uuid);
  if (!kind) throw new Error(`${uuid} is of no known kind`);
  return kind;
}
