import { Controller, Get, Param } from '@nestjs/common';
import { kindOf, notFound, type Caller, type LogEvent, type State } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { readable } from '@reprise/runtime';
import { Call, Called } from '../http/call';

/** A request's story includes its containers and the collections that it was given. */
function streamsOf(state: State): string[] {
  if (!('attempts' in state)) return [state.uuid];
  return [state.uuid, ...state.attempts, state.result?.output, state.result?.log].flatMap(
    (uuid) => uuid ?? [],
  );
}

/** Who else shares a container is not a user's business. */
function isVisible(caller: Caller, event: LogEvent): boolean {
  const sharing = event.type === 'ContainerShared' || event.type === 'ContainerUnshared';
  return caller.admin || !sharing || event.data.user === caller.user;
}

@Controller('v1/history')
export class HistoryController {
  constructor(private readonly journal: Journal) {}

  @Get(':uuid')
  async history(@Called() { caller }: Call, @Param('uuid') uuid: string): Promise<{ items: LogEvent[] }> {
    const kind = kindOf(uuid);
    if (!kind) throw notFound(`The object ${uuid}`);
    const events = await this.journal.store.streams(
      streamsOf(await readable(this.journal, caller, kind, uuid)),
    );
    return { items: events.filter((event) => isVisible(caller, event)) };
  }
}
