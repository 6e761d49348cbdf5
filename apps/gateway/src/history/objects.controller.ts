import { z } from 'zod';
import { RESOURCE_OF } from '@reprise/arvados';
import { kindOf, KINDS, notFound, streamsOf, type Kind, type LogEvent, type State } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { logEvent } from '@reprise/history';
import { oneOf } from '@reprise/schema';
import { GET_QUERY, LIST_QUERY, pageOf, type RecordPage } from '../arvados/records/methods';
import { Records } from '../arvados/records/records';
import type { Selected } from '../arvados/records/selection';
import { Route, Routes, type Call, type Path } from '../http/route';
import { visibleTo } from './events/visibility';

const LIST_OF_KIND_QUERY = { kind: oneOf(...KINDS).describe('The kind of object.'), ...LIST_QUERY };

const anyRecord = z.union(KINDS.map((kind) => RESOURCE_OF[kind].selection)).meta({ id: 'AnyRecord' });

const historyStreams = (state: State): string[] => ('attempts' in state ? streamsOf(state) : [state.uuid]);

function kindNamedBy(uuid: string): Kind {
  const kind = kindOf(uuid);
  if (!kind) throw notFound(`The object ${uuid}`);
  return kind;
}

/** Objects of every kind, including the kinds that the Arvados API has no resource for. */
@Routes('v1', { section: 'History' })
export class ObjectsController {
  constructor(
    private readonly journal: Journal,
    private readonly records: Records,
  ) {}

  @Route('GET', 'objects', {
    summary: 'List objects of any kind.',
    query: LIST_OF_KIND_QUERY,
    reply: pageOf(anyRecord),
  })
  list(call: Call<typeof LIST_OF_KIND_QUERY>): Promise<RecordPage<Selected<Kind>>> {
    return this.records.list(call, call.query.kind);
  }

  @Route('GET', 'objects/:uuid', {
    summary: 'Read an object of any kind.',
    query: GET_QUERY,
    reply: anyRecord,
  })
  get(call: Call, { uuid }: Path<'uuid'>): Promise<Selected<Kind>> {
    return this.records.get(call, kindNamedBy(uuid), uuid);
  }

  @Route('GET', 'history/:uuid', {
    summary: "Read an object's events.",
    reply: z.object({ items: z.array(logEvent) }),
  })
  async history(call: Call, { uuid }: Path<'uuid'>): Promise<{ items: LogEvent[] }> {
    const state = await this.records.load(call, kindNamedBy(uuid), uuid);
    const events = await this.journal.store.streams.events(historyStreams(state));
    return { items: await visibleTo(this.journal, call.caller, events) };
  }
}
