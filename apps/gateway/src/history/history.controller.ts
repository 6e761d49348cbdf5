import { Controller, Get, Param } from '@nestjs/common';
import {
  kindOf,
  KINDS,
  notFound,
  oneOf,
  type JsonObject,
  type Kind,
  type LogEvent,
  type State,
} from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { Records } from '../arvados/records/records';
import { Call, Called } from '../http/call';
import { visibleTo } from './events/visibility';

/** A request's story includes its containers and the collections that it was given. */
function streamsOf(state: State): string[] {
  if (!('attempts' in state)) return [state.uuid];
  return [state.uuid, ...state.attempts, state.result?.output, state.result?.log].flatMap(
    (uuid) => uuid ?? [],
  );
}

function kindNamedBy(uuid: string): Kind {
  const kind = kindOf(uuid);
  if (!kind) throw notFound(`The object ${uuid}`);
  return kind;
}

/** Objects of every kind, also those that the Arvados API has no resource for. */
@Controller('v1')
export class HistoryController {
  constructor(
    private readonly journal: Journal,
    private readonly records: Records,
  ) {}

  @Get('objects')
  list(@Called() call: Call): Promise<JsonObject> {
    return this.records.list(call, oneOf(...KINDS)(call.parameters.kind, 'kind'));
  }

  @Get('objects/:uuid')
  get(@Called() call: Call, @Param('uuid') uuid: string): Promise<JsonObject> {
    return this.records.get(call, kindNamedBy(uuid), uuid);
  }

  @Get('history/:uuid')
  async history(@Called() call: Call, @Param('uuid') uuid: string): Promise<{ items: LogEvent[] }> {
    const state = await this.records.load(call, kindNamedBy(uuid), uuid);
    const events = await this.journal.store.streams.events(streamsOf(state));
    return { items: await visibleTo(this.journal, call.caller, events) };
  }
}
