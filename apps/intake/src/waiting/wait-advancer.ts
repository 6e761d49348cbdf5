import { Injectable } from '@nestjs/common';
import { Decider } from '@reprise/decisions';
import {
  advanceWait,
  blockageBy,
  isDue,
  isFulfilled,
  isWaiting,
  timestampOf,
  type WaitFinding,
  type WaitingRequest,
} from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { chunksOf } from '@reprise/read-models';
import { Planner } from '../requests/planner';
import { Waiters } from './waiters';

const LOADS_AT_ONCE = 32;

/** `all` also finds a failure among the dependencies before the first that is unfinished. */
export type Scope = 'all' | 'until unfinished';

/** Looks at one request's dependencies and at the time, and records how far its wait has come. */
@Injectable()
export class WaitAdvancer {
  constructor(
    private readonly journal: Journal,
    private readonly decider: Decider,
    private readonly planner: Planner,
    private readonly waiters: Waiters,
  ) {}

  /**
   * Works from state alone, so a repeat records nothing. The dependencies are read outside the transaction: a success
   * is final, and one that ends meanwhile is seen when the event that is recorded here is followed in its turn.
   */
  async advance(uuid: string, scope: Scope): Promise<void> {
    const request = await this.journal.load('request', uuid);
    if (!isWaiting(request)) return;
    const finding = await this.look(request, scope);
    await this.decider.act(async (transaction) => {
      const current = (await transaction.load('request', uuid)) ?? request;
      transaction.cause = this.decider.because({ ...transaction.cause, correlation: current.correlation });
      transaction.record('request', uuid, advanceWait(current, finding));
    });
  }

  private async look({ user, attributes, wait }: WaitingRequest, scope: Scope): Promise<WaitFinding> {
    const { inOrder } = await this.waiters.dependenciesOf(wait);
    let { remaining } = wait;
    let awaited: string | null = null;
    for await (const uuids of chunksOf(backwardsFrom(remaining, inOrder), LOADS_AT_ONCE)) {
      const dependencies = await Promise.all(uuids.map((uuid) => this.journal.load('request', uuid)));
      for (const [index, dependency] of dependencies.entries()) {
        const blocked = blockageBy(dependency);
        if (blocked) return { blocked };
        if (awaited === null && isFulfilled(dependency)) remaining--;
        else awaited ??= uuids[index] as string;
      }
      if (awaited !== null && scope !== 'all') break;
    }
    return awaited === null && isDue(attributes, timestampOf(Date.now()))
      ? this.planner.endWait(user, attributes, wait.inputs)
      : { progress: { remaining, awaited } };
  }
}

function* backwardsFrom<T>(end: number, items: T[]): Generator<T> {
  for (let index = end - 1; index >= 0; index--) yield items[index] as T;
}
