import { Injectable } from '@nestjs/common';
import { dependenciesOf } from '@reprise/access';
import { BlockStore } from '@reprise/blocks';
import {
  describeBlockage,
  describeWaiting,
  expectedStartOf,
  isFulfilled,
  isWaiting,
  mayRead,
  timestampOf,
  type Blockage,
  type Caller,
  type Explanation,
  type Request,
  type WaitingRequest,
} from '@reprise/domain';
import { Journal } from '@reprise/event-log';

const MAX_NAMED = 10;
const MAX_READ = 1000;

/** Explains a request that waits for others or for a time, or that waited and could not run. */
@Injectable()
export class WaitExplainer {
  constructor(
    private readonly journal: Journal,
    private readonly blocks: BlockStore,
  ) {}

  /** Undefined for any other request. */
  async explain(caller: Caller, request: Request): Promise<Explanation | undefined> {
    if (request.blocked) return this.blocked(caller, request.uuid, request.blocked);
    return isWaiting(request) ? this.waiting(request) : undefined;
  }

  private async blocked(caller: Caller, uuid: string, blockage: Blockage): Promise<Explanation> {
    const { by, firstCause = by } = blockage;
    const found = await this.journal.load('request', firstCause ?? '');
    const first = found && mayRead(caller, found) ? found : undefined;
    const container = await this.journal.load('container', first?.container ?? '');
    return {
      uuid,
      verdict: 'idle',
      container: null,
      reasons: describeBlockage(blockage, first, container),
      blocked: { by, first_cause: firstCause },
    };
  }

  /** Whoever may read a request may read those that it waits for. */
  private async waiting(request: WaitingRequest): Promise<Explanation> {
    const { uuid, wait, attributes } = request;
    const remaining = (await dependenciesOf(wait, this.blocks)).slice(0, wait.remaining);
    const read = await Promise.all(
      remaining.slice(-MAX_READ).map((each) => this.journal.load('request', each)),
    );
    const unfinished = read.filter((each) => each !== undefined).filter((each) => !isFulfilled(each));
    const named = await Promise.all(
      unfinished.slice(-MAX_NAMED).map(async (dependency) => ({
        request: dependency,
        container: await this.journal.load('container', dependency.container ?? ''),
      })),
    );
    const unread = remaining.length - read.length;
    const more = unfinished.length - named.length + unread;
    return {
      uuid,
      verdict: 'waiting',
      container: null,
      reasons: describeWaiting(request, { named, more, isExact: unread === 0 }, timestampOf(Date.now())),
      expected_start: expectedStartOf('waiting'),
      waits_for: {
        requests: named.map((each) => each.request.uuid),
        more,
        not_before: attributes.not_before ?? null,
      },
    };
  }
}
