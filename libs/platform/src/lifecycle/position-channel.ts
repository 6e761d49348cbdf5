/**
 * Tells other processes that a position has moved. A ring may be lost or repeated: it only saves a
 * listener the wait for its next look at the database.
 */
export interface PositionChannel {
  publish(position: number): void;
  /** Returns a function that stops listening. */
  subscribe(listener: (position: number) => void): () => void;
}
