import type { Bus } from '@reprise/bus';
import { ReuseSubjects } from '@reprise/contracts';
import type { Batch } from '@reprise/domain';

const SETTLE_TIMEOUT_MS = 2000;

/**
 * Keeps the work on one batch at most two commits ahead of reuse. Intake writes requests faster than reuse settles
 * them, and other users' requests would have to wait behind the backlog.
 */
export class ReusePace {
  private previous: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly bus: Bus,
    private readonly batch: Batch,
  ) {}

  /** Notes the requests of a commit, and resolves when reuse has settled the last of the commit before. */
  async committed(requests: { uuid: string }[], position: number): Promise<void> {
    const { uuid } = requests.at(-1)!;
    const { user, cause } = this.batch;
    const caller = { user, admin: false, token: '' };
    const message = { id: cause.causation, correlation: cause.correlation, caller, uuid, position };
    const { previous } = this;
    // Reuse also follows the log, so a batch goes on if reuse is down or slow.
    this.previous = this.bus.ask(ReuseSubjects.settle, message, SETTLE_TIMEOUT_MS).catch(() => undefined);
    await previous;
  }
}
