import { Injectable } from '@nestjs/common';
import { Decider } from '@reprise/decisions';
import { advanceWait, blockageBy, isWaiting } from '@reprise/domain';
import { Journal, type Transaction } from '@reprise/event-log';
import { inParallel } from '@reprise/platform';
import { chunksOf } from '@reprise/read-models';
import type { SetAside } from '@reprise/set-aside';
import { Waiters } from './waiters';

const BLOCKS_PER_COMMIT = 250;
const LOADS_AT_ONCE = 32;

/** By waiting request, those of its dependencies that may have failed. A request comes after these. */
type Suspects = Map<string, string[]>;

/** Passes failures and cancellations on to the requests that wait for them. */
@Injectable()
export class Blocker {
  constructor(
    private readonly journal: Journal,
    private readonly decider: Decider,
    private readonly waiters: Waiters,
  ) {}

  /**
   * Blocks all that wait for these requests of `user`. It then goes on down the chain until one commit is full, so that
   * a long chain does not take a commit for each link. The events of that commit lead to the next call.
   */
  async blockDependants(user: string, ended: string[], setAside: SetAside): Promise<void> {
    const suspects: Suspects = new Map();
    let level = await this.note(suspects, ended, await this.waiters.dependingOn(ended, user), setAside);
    while (level.length > 0 && suspects.size < BLOCKS_PER_COMMIT)
      level = await this.note(suspects, level, await this.waiters.dependingOn(level), setAside);

    for await (const some of chunksOf(suspects.keys(), BLOCKS_PER_COMMIT)) {
      await setAside.attemptAll(some, (uuids) =>
        this.decider.act(async (transaction) => {
          for (const uuid of uuids) await this.block(transaction, uuid, suspects.get(uuid) ?? []);
        }),
      );
    }
  }

  /** Adds the candidates that do wait for one of `ended`, and returns them. */
  private async note(
    suspects: Suspects,
    ended: string[],
    candidates: string[],
    setAside: SetAside,
  ): Promise<string[]> {
    const endedSet = new Set(ended);
    const added: string[] = [];
    const noteOne = async (uuid: string): Promise<void> => {
      const request = await this.journal.load('request', uuid);
      if (!isWaiting(request)) return;
      const { inOrder, members } = await this.waiters.dependenciesOf(request.wait);
      const causes =
        inOrder.length < ended.length
          ? inOrder.filter((each) => endedSet.has(each))
          : ended.filter((each) => members.has(each));
      if (causes.length === 0) return;
      suspects.set(uuid, causes);
      added.push(uuid);
    };
    const unseen = candidates.filter((uuid) => !suspects.has(uuid));
    await inParallel(unseen, Math.min(unseen.length, LOADS_AT_ONCE), async (uuid) => {
      // A success takes a request off the list of those set aside, and this is not all of the work that it may need.
      if (!setAside.has(uuid)) await setAside.attempt(uuid, () => noteOne(uuid));
    });
    return added;
  }

  private async block(transaction: Transaction, uuid: string, suspected: string[]): Promise<void> {
    const request = await transaction.load('request', uuid);
    for (const each of suspected) {
      const blocked = blockageBy(await transaction.load('request', each));
      if (!request || !blocked) continue;
      transaction.cause = this.decider.because({ ...transaction.cause, correlation: request.correlation });
      transaction.record('request', uuid, advanceWait(request, { blocked }));
      return;
    }
  }
}
