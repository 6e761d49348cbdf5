import { Injectable } from '@nestjs/common';
import { containerPasses } from '@reprise/arvados';
import { Decider, Lookups, Matcher } from '@reprise/decisions';
import {
  assignContainer,
  grantsAccess,
  Keys,
  lapseRequest,
  needsOtherGrant,
  nextStep,
  queueContainer,
  shareContainer,
  takesMatch,
  unshareContainer,
  updateChild,
  updateClaim,
  type AssignContainer,
  type Assignment,
  type Container,
  type Plan,
  type Request,
} from '@reprise/domain';
import type { Transaction } from '@reprise/event-log';
import { Terms } from '@reprise/read-models';
import { Finaliser } from './finaliser';

/** Settles one request: takes the steps that the domain's `nextStep` gives, until there are none. */
@Injectable()
export class RequestSettlement {
  private readonly matcher: Matcher;

  constructor(
    private readonly decider: Decider,
    private readonly lookups: Lookups,
    private readonly finaliser: Finaliser,
  ) {
    this.matcher = new Matcher(lookups, containerPasses);
  }

  /** Works from state alone, so settling a request that is settled records nothing. */
  async settle(transaction: Transaction, uuid: string): Promise<void> {
    for (;;) {
      const request = await transaction.load('request', uuid);
      if (!request) return;
      const parent = await transaction.load('container', request.attributes.requesting_container_uuid);
      if (parent) transaction.record('container', parent.uuid, updateChild(parent, request));
      const container = await this.claim(transaction, request, request.container, parent);

      const step = nextStep({ request, container, parent, now: transaction.now });
      switch (step.do) {
        case 'nothing':
          for (const left of [request.former, ...(request.deleted ? request.attempts : [])])
            await this.leave(transaction, request, left);
          return;
        case 'lapse':
          transaction.record('request', uuid, lapseRequest(step.cause));
          break;
        case 'take-chosen':
          await this.attach(transaction, request, { container: step.container, reused: true });
          break;
        case 'assign':
          if (await this.assign(transaction, request, step)) break;
          if (request.status === 'Uncommitted') return;
          await this.finaliser.finalise(transaction, request, undefined, 'unmatched');
          break;
        case 'finalise':
          await this.finaliser.finalise(transaction, request, container, step.outcome);
      }
    }
  }

  private async claim(
    transaction: Transaction,
    request: Request,
    uuid: string | null,
    parent?: Container,
  ): Promise<Container | undefined> {
    const container = await transaction.load('container', uuid);
    return (
      container && transaction.record('container', container.uuid, updateClaim(container, request, parent))
    );
  }

  /** Gives the request a container that matches, or else a new one. False if it may have neither. */
  private async assign(transaction: Transaction, request: Request, assignment: Assignment): Promise<boolean> {
    const { mayCreate, excuse } = assignment;
    const plan = request.plan as Plan;
    const match = request.attributes.use_existing
      ? await this.matcher.best(transaction, request, plan, transaction.now)
      : undefined;
    const reused = match !== undefined && takesMatch(assignment, match);
    if (!reused && !mayCreate) return false;
    const container = reused ? match.uuid : this.decider.newUuid('container');
    if (!reused) transaction.record('container', container, queueContainer(request, plan));
    await this.attach(transaction, request, { container, reused, excuse });
    return true;
  }

  private async attach(transaction: Transaction, request: Request, command: AssignContainer): Promise<void> {
    const previous = await transaction.load('container', request.container);
    const assigned = transaction.record('request', request.uuid, assignContainer(previous, command));
    const container = (await transaction.load('container', command.container)) as Container;
    transaction.record('container', container.uuid, shareContainer(container, request));
    await this.leave(transaction, assigned, request.container);
  }

  /** Releases a request's claim on a container, and its user's access unless another request grants that. */
  private async leave(transaction: Transaction, request: Request, uuid: string | null): Promise<void> {
    if (uuid === request.container && !request.deleted) return;
    const container = await this.claim(transaction, request, uuid);
    if (!container || !needsOtherGrant(container, request)) return;
    const other = await this.lookups.any(transaction, {
      kind: 'request',
      key: Keys.attempts(container.uuid),
      find: (finder) => finder.withTerm(Terms.tried(container.uuid, request.user)),
      test: (found) => grantsAccess(found, request.user, container),
    });
    transaction.record('container', container.uuid, unshareContainer(container, request, other));
  }
}
