import { unavailable, type LiteralMount } from '@reprise/domain';
import { formatManifest, parseManifest, type FileTree } from '@reprise/manifests';
import { Http } from '../http/http';
import { persistently, resuming, type Patience } from '../http/retry';
import { RemoteBlocks } from '../transfers/blocks';
import type { CollectionRecord, List, RequestProgress } from './records';

interface ContainerSecrets {
  secret_mounts: Record<string, LiteralMount>;
  secret_environment?: Record<string, string>;
}

const pathOf = (resource: string, id?: string): string =>
  `/arvados/v1/${resource}${id === undefined ? '' : `/${encodeURIComponent(id)}`}`;

/** A client of a gateway's API, with one token. */
export class Api {
  readonly http: Http;
  readonly blocks: RemoteBlocks;

  /** @param patience How long to retry reads and block transfers, which are safe to repeat. */
  constructor(
    url: string,
    token: string,
    private readonly patience: Patience = { forMs: 0 },
  ) {
    this.http = new Http(url, token, patience.signal);
    this.blocks = new RemoteBlocks(this.http, patience);
  }

  get<T>(resource: string, id: string, query?: Record<string, unknown>): Promise<T> {
    return persistently(() => this.http.json<T>('GET', pathOf(resource, id), { query }), this.patience);
  }

  list<T>(resource: string, query: Record<string, unknown>): Promise<List<T>> {
    return persistently(() => this.http.json<List<T>>('GET', pathOf(resource), { query }), this.patience);
  }

  /** Every record that passes the filters, the oldest first. */
  async all<T>(resource: string, filters: unknown[] = []): Promise<T[]> {
    const all: T[] = [];
    for (;;) {
      const { items } = await this.list<T>(resource, {
        filters,
        order: ['created_at'],
        offset: all.length,
        limit: 1000,
        count: 'none',
      });
      if (items.length === 0) return all;
      all.push(...items);
    }
  }

  create<T>(resource: string, attributes: object, query?: Record<string, unknown>): Promise<T> {
    return this.http.json<T>('POST', pathOf(resource), { json: attributes, query });
  }

  delete<T>(resource: string, id: string): Promise<T> {
    return this.http.json<T>('DELETE', pathOf(resource, id));
  }

  /** Calls a method of one record, such as `cancel`. */
  invoke<T>(resource: string, id: string, method: string): Promise<T> {
    return this.http.json<T>('POST', `${pathOf(resource, id)}/${method}`);
  }

  /** A collection's files, by its UUID or hash, with locators that this token can read. */
  async tree(id: string): Promise<FileTree> {
    return parseManifest((await this.get<CollectionRecord>('collections', id)).manifest_text);
  }

  /** A container's secret mounts. Only the container's own token may read them. */
  async secretMounts(container: string): Promise<Record<string, LiteralMount>> {
    return (await this.secrets(container)).secret_mounts;
  }

  /** The secret variables of a container that has some. Only the container's own token may read them. */
  async secretEnvironment(container: string): Promise<Record<string, string>> {
    const { secret_environment: variables } = await this.secrets(container);
    if (!variables) throw new Error(`The gateway gave no secret variables for ${container}.`);
    return variables;
  }

  private secrets(container: string): Promise<ContainerSecrets> {
    const path = `${pathOf('containers', container)}/secret_mounts`;
    return persistently(() => this.http.json('GET', path), this.patience);
  }

  /** The file of a container's `json` or `text` mount that is kept in the block store. */
  storedMount(container: string, address: string): AsyncIterable<Buffer> {
    return this.http.bytes(`/v1/containers/${container}/stored/${encodeURIComponent(address)}`);
  }

  saveTree(tree: FileTree, attributes: object = {}): Promise<CollectionRecord> {
    return this.create(
      'collections',
      { ...attributes, manifest_text: formatManifest(tree) },
      { ensure_unique_name: true },
    );
  }

  /** A request and its container: as they are now, and after each change until the request is Final. */
  async *watch(request: string, signal?: AbortSignal): AsyncGenerator<RequestProgress> {
    const { http } = this;
    yield* resuming(async function* () {
      for await (const line of http.lines(`/v1/requests/${encodeURIComponent(request)}/watch`, { signal })) {
        if (!line) continue;
        const progress = JSON.parse(line) as RequestProgress;
        yield progress;
        if (progress.request.state === 'Final') return;
      }
      throw unavailable('the gateway closed the stream');
    }, signal);
  }

  /** One file of a container's log, from `offset`. With `follow`, it ends when the container does. */
  async *log(
    container: string,
    file: string,
    follow: boolean,
    signal?: AbortSignal,
    offset = 0,
  ): AsyncGenerator<Buffer> {
    const path = `/v1/containers/${encodeURIComponent(container)}/log/${file}`;
    for await (const chunk of resuming(
      () => this.http.bytes(path, { query: { follow, offset }, signal }),
      signal,
    )) {
      offset += chunk.length;
      yield chunk;
    }
  }
}
