/**
 * The log has an event that this release cannot read. That is no fault of the event's object, so nothing
 * is set aside for it: the process stops following the log, and has to be upgraded.
 */
export class NewerReleaseError extends Error {
  /** @param what Completes "Event 7 …", as in "has schema 2". */
  constructor(
    readonly position: number,
    what: string,
  ) {
    super(`Event ${position} ${what}, which a newer release of Reprise wrote`);
    this.name = 'NewerReleaseError';
  }
}
