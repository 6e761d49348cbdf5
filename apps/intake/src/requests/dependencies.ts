import { Injectable } from '@nestjs/common';
import { dependenciesOf, dependencyReferences } from '@reprise/access';
import { BlockStore } from '@reprise/blocks';
import {
  blockageBy,
  checkDependency,
  checkLimit,
  invalid,
  isFulfilled,
  MAX_DEPENDENCIES,
  orThrow,
  type Blockage,
  type Caller,
  type Container,
  type DependencyReference,
  type Request,
  type RequestAttributes,
  type Wait,
  type WaitProgress,
} from '@reprise/domain';
import { Journal, type Transaction } from '@reprise/event-log';
import { inParallel } from '@reprise/platform';

/** A longer list is kept in the block store. A shorter one gives its request a lookup term for each dependency. */
const MAX_INLINE = 100;
const LOADS_AT_ONCE = 32;

/** The requests that a request names, as they were when it was committed. */
export interface CheckedDependencies {
  /** Each once. */
  uuids: string[];
  users: string[];
  progress: WaitProgress;
  blocked?: Blockage;
}

/**
 * Checks the requests that a request is to wait for, and finds their outputs. It reads them from the journal, and not
 * in a transaction, which would start over whenever one of thousands changed. What changes meanwhile is seen by the
 * follower in `waiting/`, which looks at every dependency again once the request is in the log.
 */
@Injectable()
export class Dependencies {
  constructor(
    private readonly journal: Journal,
    private readonly blocks: BlockStore,
  ) {}

  /** `future` has the UUIDs of the caller's requests that do not exist yet, and are created along with this one. */
  async check(
    caller: Caller,
    attributes: RequestAttributes,
    future?: Pick<ReadonlySet<string>, 'has'>,
  ): Promise<CheckedDependencies> {
    const references = await dependencyReferences(attributes, this.blocks);
    checkLimit('mounts', references.length, MAX_DEPENDENCIES);
    const users = new Set([caller.user]);
    const fulfilled = new Set<string>();
    let blocked: Blockage | undefined;
    const existing = references.filter(({ uuid }) => !future?.has(uuid));
    await inParallel(existing, Math.min(existing.length, LOADS_AT_ONCE), async (reference) => {
      const dependency = await this.load(caller, attributes, reference);
      users.add(dependency.user);
      if (isFulfilled(dependency)) fulfilled.add(dependency.uuid);
      blocked ??= blockageBy(dependency);
    });
    const uuids = [...new Set(references.map(({ uuid }) => uuid))];
    const last = uuids.findLastIndex((uuid) => !fulfilled.has(uuid));
    return {
      uuids,
      users: [...users],
      progress: { remaining: last + 1, awaited: uuids[last] ?? null },
      blocked,
    };
  }

  /** The form in which an event has them. */
  async store({ uuids, users }: CheckedDependencies): Promise<Wait['dependencies']> {
    return uuids.length <= MAX_INLINE
      ? uuids
      : { stored: await this.blocks.putText(JSON.stringify(uuids)), users };
  }

  /**
   * The output of a request that has succeeded. It is the container's, because the request's own collection can be
   * edited. It is renewed, so that it is still there when an event comes to name it.
   */
  readonly outputOf = async (uuid: string, field: string): Promise<string> => {
    const request = await this.journal.load('request', uuid);
    if (!request || !isFulfilled(request)) throw invalid(field, `the request ${uuid} has no output yet`);
    const { spec, output } = await this.containerOf(request);
    if (!spec.output || !output) throw invalid(field, `the request ${uuid} has no output`);
    if (!(await this.blocks.renew(output.hash))) throw outputGone(uuid, field);
    return output.hash;
  };

  /**
   * Refuses to commit the draft `uuid` if that would make it wait for itself. Only waiting requests lead on, and
   * what they wait for cannot change. Each draft that is met is read in the transaction, so of two commits that would
   * close a cycle together, one is decided again.
   */
  async refuseCycle(transaction: Transaction, uuid: string, attributes: RequestAttributes): Promise<void> {
    const seen = new Set<string>();
    for (const { uuid: first, field } of await dependencyReferences(attributes, this.blocks)) {
      if (first === uuid) throw invalid(field, 'would make a cycle: a request cannot wait for itself');
      const unvisited = [first];
      for (let next = unvisited.pop(); next !== undefined; next = unvisited.pop()) {
        if (next === uuid) throw invalid(field, `would make a cycle: ${first} waits for this request`);
        if (seen.has(next)) continue;
        seen.add(next);
        let request = await this.journal.load('request', next);
        if (request?.status === 'Uncommitted') request = await transaction.load('request', next);
        if (request?.wait)
          for (const each of await dependenciesOf(request.wait, this.blocks)) unvisited.push(each);
      }
    }
  }

  private async load(
    caller: Caller,
    attributes: RequestAttributes,
    reference: DependencyReference,
  ): Promise<Request> {
    const { uuid, field, mounted } = reference;
    const found = await this.journal.load('request', uuid);
    orThrow(checkDependency(caller, attributes, reference, found));
    const dependency = found as Request;
    if (mounted && isFulfilled(dependency)) {
      // Its user can no longer read a reclaimed output, even if the blocks are still there for somebody else.
      if ((await this.containerOf(dependency)).reclaimed) throw outputGone(uuid, field);
      await this.outputOf(uuid, field);
    }
    return dependency;
  }

  private async containerOf({ container }: Request): Promise<Container> {
    return (await this.journal.load('container', container as string)) as Container;
  }
}

const outputGone = (uuid: string, field: string): Error =>
  invalid(field, `the output of ${uuid} has been removed by garbage collection`);
