import { Injectable } from '@nestjs/common';
import { containerPasses } from '@reprise/arvados';
import { loadUser, Lookups, Matcher, runningUseOf } from '@reprise/decisions';
import {
  applicationExcess,
  checkNesting,
  checkPriority,
  orThrow,
  refuseExcess,
  requestExcess,
  timestampOf,
  type Application,
  type Excess,
  type Plan,
  type Refusal,
  type Request,
  type Requester,
  type Resources,
  type User,
} from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { Batcher } from '@reprise/platform';

/** Refuses work that its user's limits would never let run. The scheduler makes all other work wait its turn. */
@Injectable()
export class WorkLimits {
  private readonly matcher: Matcher;
  /** By user, so that refusals which come together share one search. */
  private readonly uses = new Batcher<null, Resources>((_, user) =>
    runningUseOf(this.journal, this.lookups, user),
  );

  constructor(
    private readonly journal: Journal,
    private readonly lookups: Lookups,
  ) {
    this.matcher = new Matcher(lookups, containerPasses);
  }

  /** A child is not checked: it has its parent's priority, whatever it asks for. */
  async checkPriority({ user: uuid, attributes }: Requester, priority: number): Promise<void> {
    if (attributes.requesting_container_uuid !== null) return;
    const user = await loadUser(this.journal, uuid);
    if (user?.limits) orThrow(checkPriority(priority, user.username, user.limits));
  }

  /** A request that is too large is still accepted if its result exists. One that waits has no plan to tell by. */
  async checkResources(request: Requester, plan: Plan | null): Promise<void> {
    const user = await loadUser(this.journal, request.user);
    const excess = user?.limits && requestExcess(request.attributes, plan, user.limits);
    if (excess && !(plan && (await this.hasResult(request, plan)))) throw await this.refuse(excess, user);
    const parent = request.attributes.requesting_container_uuid;
    if (user) orThrow(await checkNesting(user, parent, (uuid) => this.journal.load('container', uuid)));
  }

  /** Checks what an edit of a Committed request asks for. It can always be cancelled or renamed. */
  async checkEdit(before: Request, after: Request): Promise<void> {
    if (!after.priority) return;
    if (after.priority !== before.priority) await this.checkPriority(after, after.priority);
    const mayRun = ({ priority, attributes }: Request): boolean =>
      Boolean(priority && attributes.container_count_max);
    if (mayRun(after) && !mayRun(before)) await this.checkResources(after, after.plan);
  }

  async whyNotApplication(
    application: Pick<Application, 'user' | 'spec' | 'instances'>,
  ): Promise<Refusal | undefined> {
    const user = await loadUser(this.journal, application.user);
    const excess = user?.limits && applicationExcess(application, user.limits);
    return excess && this.refuse(excess, user);
  }

  private async hasResult(request: Requester, plan: Plan): Promise<boolean> {
    if (!request.attributes.use_existing) return false;
    return (
      (await this.matcher.best(this.journal, request, plan, timestampOf(Date.now())))?.status === 'Complete'
    );
  }

  private async refuse(excess: Excess, { uuid, username }: User): Promise<Refusal> {
    return refuseExcess(excess, username, await this.uses.add(uuid, null));
  }
}
