import { Injectable } from '@nestjs/common';
import { Contents } from '@reprise/access';
import { readListQuery, readParameter, RECORD_KINDS } from '@reprise/arvados';
import { Bus } from '@reprise/bus';
import type { Command, Subject, Written } from '@reprise/contracts';
import { readable } from '@reprise/decisions';
import {
  canonicalJson,
  isPastDeletion,
  isTrashed,
  Keys,
  notFound,
  timestampOf,
  type Collection,
  type Kind,
  type ListQuery,
  type State,
  type States,
} from '@reprise/domain';
import { Journal, type PointInTime } from '@reprise/event-log';
import {
  audienceKey,
  listPage,
  MAX_PAGE_BYTES,
  PastList,
  RequestTotals,
  ListRows,
  type Page,
} from '@reprise/read-models';
import { SetAsideStore, visibleTo } from '@reprise/set-aside';
import { readableAt, pointInTimeOf } from '../../as-of/past';
import type { Call } from '../../http/route';
import { GET_QUERY, LIST_QUERY, type RecordPage } from './methods';
import { bytesFromBlocks, Presenter } from './presenter';
import { attributeNames, isSelected, pick, selectionOf, type Selected } from './selection';

const WITHOUT_MANIFEST = attributeNames('collection').filter((name) => name !== 'manifest_text');

/** The methods that all resources share. `get` and `list` also answer as of the past. */
@Injectable()
export class Records {
  private readonly totals = new RequestTotals();
  constructor(
    private readonly journal: Journal,
    private readonly listRows: ListRows,
    private readonly bus: Bus,
    private readonly presenter: Presenter,
    private readonly contents: Contents,
    private readonly setAside: SetAsideStore,
  ) {}

  /** One object is folded from its stream, so it never waits for the projector. */
  load<K extends Kind>(call: Call, kind: K, uuid: string): Promise<States[K]> {
    return readable(this.journal, call.caller, kind, uuid);
  }

  get<K extends Kind>(call: Call, kind: K, uuid: string): Promise<Selected<K>> {
    return call.read('record', () => this.readRecord(call, kind, uuid));
  }

  private async readRecord<K extends Kind>(call: Call, kind: K, uuid: string): Promise<Selected<K>> {
    const selected = selectionOf(call, kind);
    const pointInTime = await pointInTimeOf(call, this.journal);
    const state: State = await (pointInTime
      ? readableAt(this.journal, pointInTime, call.caller, kind, uuid)
      : this.load(call, kind, uuid));
    const hidden = readParameter(GET_QUERY, call.parameters, 'include_trash') ? isPastDeletion : isTrashed;
    if ('trashAt' in state && hidden(state, pointInTime?.time ?? timestampOf(Date.now())))
      throw notFound(`The ${kind} ${uuid}`);
    return this.present(call, kind, state, selected, pointInTime);
  }

  /** The objects that a query selects: now, or as they stood at `pointInTime`. */
  async page<K extends Kind>(
    call: Call,
    kind: K,
    query: ListQuery,
    pointInTime?: PointInTime,
  ): Promise<Page<States[K]>> {
    // A list of the past also needs today's rows, which say what the caller may still read.
    const generation = await this.listRows.at(Math.max(call.position, pointInTime?.position ?? 0));
    const now = timestampOf(Date.now());
    if (pointInTime) return new PastList(generation, kind, call.caller, query, pointInTime, now).page();
    if (kind !== 'request' || !query.count || query.filters.length + query.containerFilters.length > 0)
      return listPage(generation, kind, call.caller, query, now);
    const lastDeletion = this.journal.lastChange(Keys.deletedRequests);
    const [{ items }, available] = await Promise.all([
      listPage(generation, kind, call.caller, { ...query, count: false }, now),
      this.totals.count(generation, audienceKey(call.caller), call.position, lastDeletion),
    ]);
    return { items, available };
  }

  list<K extends Kind>(call: Call, kind: K): Promise<RecordPage<Selected<K>>> {
    return call.read('list', () => this.readList(call, kind));
  }

  private async readList<K extends Kind>(call: Call, kind: K): Promise<RecordPage<Selected<K>>> {
    const query = readListQuery(kind, call.parameters, call.limits.filters);
    const selected = selectionOf(call, kind) ?? (kind === 'collection' ? WITHOUT_MANIFEST : undefined);
    const pointInTime = await pointInTimeOf(call, this.journal);
    const page = await this.page(call, kind, query, pointInTime);

    let items: Selected<K>[] = [];
    let bytes = 0;
    for (const state of page.items) {
      items.push(await this.present(call, kind, state, selected, pointInTime));
      if ((bytes += bytesFromBlocks(state, selected)) > MAX_PAGE_BYTES) break;
    }
    if (readParameter(LIST_QUERY, call.parameters, 'distinct'))
      items = [...new Map(items.map((item) => [canonicalJson(item), item])).values()];
    const count = page.available === undefined ? {} : { items_available: page.available };
    const missing = await this.setAside.mentions({ ...visibleTo(call.caller), follower: 'lists', kind });
    return {
      kind: `${RECORD_KINDS[kind]}List`,
      etag: '',
      offset: query.offset,
      limit: query.limit,
      items,
      ...count,
      ...(missing.length > 0 && { warnings: missing.map(({ message }) => message) }),
    };
  }

  /** Sends a command, and gives the object as it then stands. */
  async write<K extends Kind, Message extends Command>(
    call: Call,
    kind: K,
    subject: Subject<Message, Written>,
    message: NoInfer<Omit<Message, keyof Command>>,
    timeoutMs?: number,
  ): Promise<Selected<K>> {
    const selected = selectionOf(call, kind);
    const written = await this.bus.ask(subject, { ...message, ...call.command } as Message, timeoutMs);
    return this.presenter.present(call, kind, await this.written(kind, written), selected);
  }

  async written<K extends Kind>(kind: K, { uuid, position }: Written): Promise<States[K]> {
    await this.journal.reach(position);
    return (await this.journal.load(kind, uuid)) as States[K];
  }

  /** A signed manifest grants access to blocks, so a past manifest is given only if the caller can still read its content. */
  private async present<K extends Kind>(
    call: Call,
    kind: K,
    state: State,
    selected: string[] | undefined,
    pointInTime: PointInTime | undefined,
  ): Promise<Selected<K>> {
    if (!pointInTime || kind !== 'collection')
      return this.presenter.present(call, kind, state as States[K], selected);
    const collection = state as Collection;
    const record = await this.presenter.present(call, 'collection', collection, WITHOUT_MANIFEST);
    record.is_trashed = isTrashed(collection, pointInTime.time);
    if (isSelected('manifest_text', selected)) {
      const { hash } = collection.content;
      const current = (await this.journal.load('collection', collection.uuid)) as Collection;
      const kept = current.content.hash === hash && !isPastDeletion(current, timestampOf(Date.now()));
      const granted = kept || (await this.contents.mayRead(call.caller, hash));
      record.manifest_text = granted ? await this.presenter.signedManifest(call, hash) : null;
    }
    return pick(record, selected) as Selected<K>;
  }
}
