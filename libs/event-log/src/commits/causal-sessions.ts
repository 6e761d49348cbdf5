import type { ClientSession, MongoClient, Timestamp } from 'mongodb';
import { unavailable } from '@reprise/domain';
import { withTimeLimit } from '@reprise/platform';

/**
 * Runs each call to the log in a causally consistent session, with a time limit. A call sees all that
 * earlier calls saw, so the log never seems to go back in time when MongoDB has a new primary.
 */
export class CausalSessions {
  private latestOperationTime: Timestamp | undefined;

  constructor(
    private readonly client: MongoClient,
    private readonly limitMs: number,
  ) {}

  /**
   * A process has one writer and one reader of the log, so a call that never ended would stop all its work.
   * Giving up on an insert is safe, because the writer then reads the log to see whether its commit is there.
   */
  run<T>(operation: (session: ClientSession) => Promise<T>): Promise<T> {
    return withTimeLimit(this.limitMs, this.inSession(operation), () =>
      unavailable('MongoDB did not answer a call to the event log in time'),
    );
  }

  private async inSession<T>(operation: (session: ClientSession) => Promise<T>): Promise<T> {
    const session = this.client.startSession({ causalConsistency: true });
    try {
      if (this.latestOperationTime) session.advanceOperationTime(this.latestOperationTime);
      const result = await operation(session);
      if (session.operationTime && !this.latestOperationTime?.greaterThan(session.operationTime))
        this.latestOperationTime = session.operationTime;
      return result;
    } finally {
      await session.endSession();
    }
  }
}
