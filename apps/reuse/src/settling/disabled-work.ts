import { Injectable } from '@nestjs/common';
import { Decider, loadUser, Lookups, placedContainersOf, type Source } from '@reprise/decisions';
import {
  entriesOf,
  stopForDisabled,
  type Container,
  type ContainerEvent,
  type LogEvent,
  type User,
} from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { inParallel } from '@reprise/platform';
import { SettlementBatcher, type Origin } from './batcher';

const CONTAINERS_AT_ONCE = 16;

/** Whether the event may leave its container placed, and wanted by disabled users only. */
const mayLeaveUnwanted = (event: LogEvent): boolean =>
  event.type === 'ContainerLocked' ||
  event.type === 'ContainerReleased' ||
  (event.type === 'ContainerClaimed' && event.data.priority === 0);

/** Stops the containers that run only for disabled users. */
@Injectable()
export class DisabledWork {
  constructor(
    private readonly journal: Journal,
    private readonly lookups: Lookups,
    private readonly decider: Decider,
    private readonly batcher: SettlementBatcher,
  ) {}

  async react(events: LogEvent[]): Promise<void> {
    const containers = new Map<string, Origin>();
    for (const event of events) {
      const origin = { causation: event.id, correlation: event.correlation };
      if (mayLeaveUnwanted(event)) containers.set(event.stream, origin);
      else if (event.type === 'UserDisabled')
        for await (const { uuid } of placedContainersOf(this.journal, this.lookups, event.stream))
          containers.set(uuid, origin);
    }
    await inParallel(containers, Math.min(containers.size, CONTAINERS_AT_ONCE), async ([uuid, origin]) => {
      await this.batcher.setAside.attempt(uuid, () => this.stopIfUnwanted(uuid, origin));
    });
  }

  private async stopIfUnwanted(uuid: string, origin: Origin): Promise<void> {
    if ((await decide(this.journal, uuid)).length === 0) return;
    await this.decider.act(async (transaction) => {
      transaction.cause = this.decider.because(origin);
      transaction.record('container', uuid, await decide(transaction, uuid));
    });
  }
}

async function decide(source: Source, uuid: string): Promise<ContainerEvent[]> {
  const container = await source.load('container', uuid);
  if (!container?.lock) return [];
  const users: (User | undefined)[] = [];
  for await (const user of usersWanting(source, container)) {
    users.push(await loadUser(source, user));
    // One enabled user keeps the container running, so the others need not be loaded.
    if (!users.at(-1)?.disabled) break;
  }
  return stopForDisabled(container, users);
}

/** The users who want a container to run, each once. An older release's claims name no user, so it asks the requests. */
async function* usersWanting(source: Source, { claims }: Container): AsyncGenerator<string> {
  const seen = new Set<string>();
  for (const claim of entriesOf(claims)) {
    const request = claim.priority > 0 ? await source.load('request', claim.request) : undefined;
    if (!request || seen.has(request.user)) continue;
    seen.add(request.user);
    yield request.user;
  }
}
