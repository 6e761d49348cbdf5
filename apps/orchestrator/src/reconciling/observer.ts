import { Injectable } from '@nestjs/common';
import { Decider, Lookups } from '@reprise/decisions';
import {
  Keys,
  applicationStatus,
  isActive,
  isLiveInstance,
  launchKey,
  type Application,
  type Observed,
  type ObservedRun,
  type Timestamp,
} from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { Terms } from '@reprise/read-models';

/**
 * Loads what the domain's `reconcile` needs to know. It reads the journal and not the transaction, so that
 * busy containers cannot keep a decision from committing: an end is final, and the next pass corrects any
 * other stale read.
 */
@Injectable()
export class Observer {
  constructor(
    private readonly journal: Journal,
    private readonly lookups: Lookups,
    private readonly decider: Decider,
  ) {}

  async observe(application: Application, now: Timestamp): Promise<Observed> {
    const runs = new Map<string, ObservedRun>();
    await Promise.all(
      application.instances.filter(isLiveInstance).map(async (instance) => {
        const request = await this.journal.load('request', instance.request);
        if (!request) return;
        const container = request.container
          ? await this.journal.load('container', request.container)
          : undefined;
        runs.set(request.uuid, { request, container });
      }),
    );
    return {
      now,
      runs,
      waitsForOthers: await this.waitsForOthers(application),
      requestFor: (serial) =>
        this.decider.uuidFrom('request', `${application.user}/${launchKey(application, serial)}`),
    };
  }

  private async waitsForOthers(application: Application): Promise<boolean> {
    if (!isActive(application) || application.instances.length > 0) return false;
    for (const name of application.spec.after) {
      const ready = await this.lookups.any(this.journal, {
        kind: 'application',
        key: Keys.applicationName(name),
        variant: application.user,
        find: (finder) => finder.withTerm(Terms.application(application.user, name)),
        test: (other) => applicationStatus(other) === 'ready',
      });
      if (!ready) return true;
    }
    return false;
  }
}
