import { Injectable } from '@nestjs/common';
import { readListQuery } from '@reprise/arvados';
import { Bus } from '@reprise/bus';
import type { Command, Subject, Written } from '@reprise/contracts';
import {
  canonicalJson,
  flag,
  RECORD_KINDS,
  timestampOf,
  type JsonObject,
  type Kind,
  type States,
} from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { listPage, Views } from '@reprise/read-models';
import { readable } from '@reprise/runtime';
import type { Call } from '../../http/call';
import { attributeNames, Presenter, selectionOf } from './presenter';

/** The methods that all resources share. */
@Injectable()
export class Records {
  constructor(
    private readonly journal: Journal,
    private readonly views: Views,
    private readonly bus: Bus,
    private readonly presenter: Presenter,
  ) {}

  /** One object is folded from its stream, so it never waits for the projector. */
  load<K extends Kind>(call: Call, kind: K, uuid: string): Promise<States[K]> {
    return readable(this.journal, call.caller, kind, uuid);
  }

  async get(call: Call, kind: Kind, uuid: string): Promise<JsonObject> {
    return this.presenter.present(call, kind, await this.load(call, kind, uuid), selectionOf(call, kind));
  }

  async list(call: Call, kind: Kind): Promise<JsonObject> {
    const query = readListQuery(kind, call.parameters);
    const brief =
      kind === 'collection' ? attributeNames(kind).filter((name) => name !== 'manifest_text') : undefined;
    const selected = selectionOf(call, kind) ?? brief;
    const page = await listPage(
      await this.views.at(call.position),
      kind,
      call.caller,
      query,
      timestampOf(Date.now()),
    );

    let items: JsonObject[] = [];
    for (const state of page.items) items.push(await this.presenter.present(call, kind, state, selected));
    if (call.parameter('distinct', flag))
      items = [...new Map(items.map((item) => [canonicalJson(item), item])).values()];
    const count = page.available === undefined ? {} : { items_available: page.available };
    return {
      kind: `${RECORD_KINDS[kind]}List`,
      etag: '',
      offset: query.offset,
      limit: query.limit,
      items,
      ...count,
    } as JsonObject;
  }

  /** Sends a command, and gives the object as it then stands. */
  async write<Message extends Command>(
    call: Call,
    kind: Kind,
    subject: Subject<Message, Written>,
    message: NoInfer<Omit<Message, keyof Command>>,
    timeoutMs?: number,
  ): Promise<JsonObject> {
    const selected = selectionOf(call, kind);
    const written = await this.bus.ask(subject, { ...message, ...call.command } as Message, timeoutMs);
    return this.presenter.present(call, kind, await this.written(kind, written), selected);
  }

  async written<K extends Kind>(kind: K, { uuid, position }: Written): Promise<States[K]> {
    await this.journal.reach(position);
    return (await this.journal.load(kind, uuid)) as States[K];
  }
}
