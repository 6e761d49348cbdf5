import { Injectable } from '@nestjs/common';
import { Decider, Lookups } from '@reprise/decisions';
import {
  collectResult,
  finaliseRequest,
  resultsToCollect,
  type Container,
  type Content,
  type Outcome,
  type Request,
  type ResultOrigin,
} from '@reprise/domain';
import type { Transaction } from '@reprise/event-log';
import { Logger, Settings } from '@reprise/platform';
import { AttemptLogs } from './attempt-logs';

/** Gives a request collections of its own for its container's output and log, and makes the request Final. */
@Injectable()
export class Finaliser {
  private readonly attemptLogs: AttemptLogs;

  constructor(
    private readonly decider: Decider,
    private readonly lookups: Lookups,
    settings: Settings,
    log: Logger,
  ) {
    this.attemptLogs = new AttemptLogs(settings, log);
  }

  async finalise(
    transaction: Transaction,
    request: Request,
    container: Container | undefined,
    outcome: Outcome,
  ): Promise<void> {
    const collected: { output?: string; log?: string } = {};
    if (container) {
      for (const part of resultsToCollect(request, outcome))
        collected[part] = await this.collect(transaction, request, container, part);
    }
    transaction.record('request', request.uuid, finaliseRequest(outcome, collected));
  }

  /** Returns the UUID of the new collection. */
  private async collect(
    transaction: Transaction,
    request: Request,
    container: Container,
    part: ResultOrigin['part'],
  ): Promise<string> {
    const uuid = this.decider.newUuid('collection');
    const owner = request.attributes.owner_uuid;
    const wanted = part === 'output' ? request.attributes.output_name : null;
    const name =
      (await this.lookups.alternativeName(transaction, 'collection', { uuid, owner, name: wanted })) ??
      wanted;
    const allLogs = part === 'log' ? await this.logsOfAttempts(transaction, request) : undefined;
    transaction.record(
      'collection',
      uuid,
      collectResult(request, container, { part, name, now: transaction.now, allLogs }),
    );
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
