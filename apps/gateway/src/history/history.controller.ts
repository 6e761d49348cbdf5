import { Get, Param } from '@nestjs/common';
import { z } from 'zod';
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
import { logEvent } from '@reprise/history';
import { Records } from '../arvados/records/records';
import { Call, Called } from '../http/call';
import { Route, Routes, type Path } from '../http/route';
import { visibleTo } from './events/visibility';

/** A request's history includes the events of its containers, and of its output and log collections. */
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
@Routes('v1', { section: 'History' })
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

  @Route('GET', 'history/:uuid', {
    summary: "Read an object's events.",
    reply: z.object({ items: z.array(logEvent) }),
  })
  async history(call: Call, { uuid }: Path<'uuid'>): Promise<{ items: LogEvent[] }> {
    const state = await this.records.load(call, kindNamedBy(uuid), uuid);
    const events = await this.journal.store.streams.events(streamsOf(state));
    return { items: await visibleTo(this.journal, call.caller, events) };
  }
}
