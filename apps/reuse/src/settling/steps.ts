import { Injectable } from '@nestjs/common';
import { Decider, Lookups } from '@reprise/decisions';
import {
  collectResult,
  containerFor,
  hasEnded,
  isSpent,
  Keys,
  nextStep,
  uniqueName,
  updateChild,
  updateClaim,
  type Assignment,
  type Container,
  type Content,
  type Excuse,
  type Outcome,
  type Plan,
  type Request,
} from '@reprise/domain';
import type { Transaction } from '@reprise/event-log';
import { Logger, Settings } from '@reprise/platform';
import { Terms } from '@reprise/read-models';
import { Matcher } from '../matching/matcher';
import { AttemptLogs } from './attempt-logs';

/** Carries out what `nextStep` says that a request is owed. */
@Injectable()
export class Steps {
  private readonly attemptLogs: AttemptLogs;

  constructor(
    private readonly decider: Decider,
    private readonly lookups: Lookups,
    private readonly matcher: Matcher,
    settings: Settings,
    log: Logger,
  ) {
    this.attemptLogs = new AttemptLogs(settings, log);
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
          transaction.record('request', uuid, [{ type: 'RequestLapsed', data: { cause: step.cause } }]);
          break;
        case 'take-chosen':
          await this.attach(transaction, request, step.container, true);
          break;
        case 'assign':
          if (await this.assign(transaction, request, step)) break;
          if (request.status === 'Uncommitted') return;
          await this.finalise(transaction, request, undefined, 'unmatched');
          break;
        case 'finalise':
          await this.finalise(transaction, request, container, step.outcome);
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

  private async assign(
    transaction: Transaction,
    request: Request,
    { mayCreate, excuse, alone }: Assignment,
  ): Promise<boolean> {
    const plan = request.plan as Plan;
    const best = request.attributes.use_existing
      ? await this.matcher.best(transaction, request, plan)
      : undefined;
    const match = alone && best && !hasEnded(best) ? undefined : best;
    if (!match && !mayCreate) return false;
    const uuid = match?.uuid ?? this.decider.newUuid('container');
    if (!match)
      transaction.record('container', uuid, [{ type: 'ContainerQueued', data: containerFor(request, plan) }]);
    await this.attach(transaction, request, uuid, match !== undefined, excuse);
    return true;
  }

  private async attach(
    transaction: Transaction,
    request: Request,
    uuid: string,
    reused: boolean,
    excuse?: Excuse,
  ): Promise<void> {
    const previous = await transaction.load('container', request.container);
    const replaces = previous && !previous.startedAt && !isSpent(previous) ? previous.uuid : undefined;
    const assigned = transaction.record('request', request.uuid, [
      { type: 'RequestAssigned', data: { container: uuid, reused, replaces, excuse } },
    ]);
    const container = (await transaction.load('container', uuid)) as Container;
    if (!container.readers.includes(request.user)) {
      transaction.record('container', uuid, [{ type: 'ContainerShared', data: { user: request.user } }]);
    }
    await this.leave(transaction, assigned, request.container);
  }

  /** Releases a request's claim on a container, and its user's permission if no other request gives that. */
  private async leave(transaction: Transaction, request: Request, uuid: string | null): Promise<void> {
    const container = await this.claim(
      transaction,
      request,
      uuid === request.container && !request.deleted ? null : uuid,
    );
    const { user } = request;
    const grants = (other: Request): boolean =>
      !other.deleted && other.user === user && other.attempts.includes(uuid as string);
    if (!container?.readers.includes(user) || grants(request)) return;
    const other = await this.lookups.any(transaction, {
      kind: 'request',
      key: Keys.attempts(container.uuid),
      find: (finder) => finder.withTerm(Terms.tried(container.uuid, user)),
      test: grants,
    });
    if (!other)
      transaction.record('container', container.uuid, [{ type: 'ContainerUnshared', data: { user } }]);
  }

  private async finalise(
    transaction: Transaction,
    request: Request,
    container: Container | undefined,
    outcome: Outcome,
  ): Promise<void> {
    const collects = container !== undefined && !request.deleted;
    const output =
      collects && outcome === 'succeeded'
        ? await this.collect(transaction, request, container, 'output')
        : null;
    const log = collects ? await this.collect(transaction, request, container, 'log') : null;
    transaction.record('request', request.uuid, [
      { type: 'RequestFinalised', data: { outcome, output, log } },
    ]);
  }

  private async collect(
    transaction: Transaction,
    request: Request,
    container: Container,
    part: 'output' | 'log',
  ): Promise<string> {
    const uuid = this.decider.newUuid('collection');
    let name = part === 'output' ? request.attributes.output_name : null;
    if (
      name &&
      (await this.lookups.isNameTaken(transaction, 'collection', {
        owner: request.attributes.owner_uuid,
        name,
        by: uuid,
      }))
    ) {
      name = uniqueName(name, uuid);
    }
    const allLogs = part === 'log' ? await this.logsOfAttempts(transaction, request) : undefined;
    transaction.record('collection', uuid, [
      collectResult(request, container, { part, name, now: transaction.now, allLogs }),
    ]);
    return uuid;
  }

  /**
   * Undefined for one attempt, whose log needs no folder and no visit to the block store. Each container
   * is read in the transaction, so if `gc` reclaims its log meanwhile, the request is settled again.
   */
  private async logsOfAttempts(transaction: Transaction, request: Request): Promise<Content | undefined> {
    if (request.attempts.length < 2) return undefined;
    const attempts = await Promise.all(request.attempts.map((uuid) => transaction.load('container', uuid)));
    return this.attemptLogs.combine(request.uuid, attempts as Container[]);
  }
}
