import { Injectable } from '@nestjs/common';
import { SecretStore } from '@reprise/access';
import { Decider } from '@reprise/decisions';
import {
  requestActionsOf,
  isActive,
  isLiveInstance,
  millisecondsOf,
  nextDeadline,
  reconcile,
  type Application,
  type Observed,
} from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { InstanceRequests } from '../requests/instance-requests';
import { Observer } from './observer';

/** How often an application polls for the applications that it starts after, which may not exist yet. */
const DEPENDENCY_POLL_MS = 1000;
/** Keeps a far deadline within what a timer can count. */
const LONGEST_WAIT_MS = 3600_000;

/** Resolves when there may be more to do for an application. */
export type Wait = () => Promise<void>;

/**
 * Records the events that the domain's `reconcile` gives for one application, and then makes its requests
 * match.
 */
@Injectable()
export class ApplicationReconciler {
  constructor(
    private readonly journal: Journal,
    private readonly decider: Decider,
    private readonly secrets: SecretStore,
    private readonly observer: Observer,
    private readonly requests: InstanceRequests,
  ) {}

  /** Reconciles an application once. Undefined if there will be no more to do until a user asks. */
  async reconcileOnce(uuid: string, signal: AbortSignal): Promise<Wait | undefined> {
    const { position } = this.journal;
    const reconciled = await this.reconcile(uuid);
    if (!reconciled) return undefined;
    const { application, observed } = reconciled;
    // A launch is in the log before its request is made, so after a crash the next copy makes the same
    // request.
    await this.requests.run(application, requestActionsOf(application, observed), signal);

    const live = application.instances.filter(isLiveInstance);
    const deadline = nextDeadline(application, observed.now);
    if (!isActive(application) && live.length === 0 && deadline === undefined) return undefined;
    const containers = [...observed.runs.values()].flatMap(({ container }) => container?.uuid ?? []);
    const waitMs = Math.min(
      deadline === undefined ? Infinity : millisecondsOf(deadline) - Date.now(),
      observed.waitsForOthers ? DEPENDENCY_POLL_MS : LONGEST_WAIT_MS,
    );
    const streams = [uuid, ...live.map(({ request }) => request), ...containers];
    return () => this.journal.changed(streams, position, Math.max(waitMs, 1), signal);
  }

  private reconcile(uuid: string): Promise<{ application: Application; observed: Observed } | undefined> {
    return this.decider.act(async (transaction) => {
      let application = await transaction.load('application', uuid);
      while (application) {
        const observed = await this.observer.observe(application, transaction.now);
        const events = reconcile(application, observed);
        if (events.length === 0) return { application, observed };
        // Erase the secrets before the last event, because nothing looks at the application after that.
        if (events.some(({ type }) => type === 'ApplicationDestroyed'))
          await this.secrets.erase([application.origin]);
        const { correlation } = application;
        transaction.cause = this.decider.because({ causation: correlation, correlation });
        application = transaction.record('application', uuid, events);
      }
      return undefined;
    });
  }
}
