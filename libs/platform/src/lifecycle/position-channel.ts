/**
 * Tells other processes that a position has advanced. A message may be lost or repeated: it only saves a
 * subscriber the wait for its next poll of the database.
 */
export interface PositionChannel {
  publish(position: number): void;
  /** Returns a function that unsubscribes. */
  subscribe(listener: (position: number) => void): () => void;
}
