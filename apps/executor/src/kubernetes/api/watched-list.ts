import { EventEmitter } from 'node:events';
import { Watch, type CoreV1Api, type KubernetesObject, type V1ListMeta } from '@kubernetes/client-node';
import { messageOf, sleep } from '@reprise/platform';
import type { ClusterApi } from './cluster-api';

/** The server ends a watch after this long. One that lasts much longer has lost its connection. */
const WATCH_SECONDS = 300;
const MARGIN_SECONDS = 30;
/** Keeps a proxy that ends every watch at once from causing a busy loop. */
const MIN_WATCH_MS = 500;

export interface ListSource<T> {
  /** Such as /api/v1/nodes. */
  path: string;
  labelSelector?: string;
  list: (core: CoreV1Api, namespace: string) => Promise<{ items: T[]; metadata?: V1ListMeta }>;
}

/** `changed` is an object's new state, and `deleted` its last. After `listed`, changes may have been missed. */
export type ListListener<T> = (
  event: { type: 'changed' | 'deleted'; object: T } | { type: 'listed' },
) => void;

/** The objects of one kind, kept current by a watch. */
export class WatchedList<T extends KubernetesObject> {
  /** Why the list may be out of date. */
  failure: string | undefined;
  private objects = new Map<string, T>();
  /** Where the watch resumes. Undefined if the objects must be listed first. */
  private version: string | undefined;
  private readonly listeners = new EventEmitter().setMaxListeners(0);

  constructor(
    private readonly api: ClusterApi,
    private readonly source: ListSource<T>,
  ) {}

  all(): T[] {
    return [...this.objects.values()];
  }

  get(name: string): T | undefined {
    return this.objects.get(name);
  }

  /** Tells `listener` about the object of this name. Gives the function that ends that. */
  subscribe(name: string, listener: ListListener<T>): () => void {
    this.listeners.on(name, listener);
    return () => void this.listeners.off(name, listener);
  }

  async load(): Promise<void> {
    const { items, metadata } = await this.api.call(this.source.list);
    this.objects = new Map(items.map((object) => [nameOf(object), object]));
    this.version = metadata?.resourceVersion;
    this.failure = undefined;
    for (const name of this.listeners.eventNames()) this.listeners.emit(name, { type: 'listed' });
  }

  /** Watches until `signal` aborts, and resumes each watch that ends. After a failure, call it again. */
  async follow(signal: AbortSignal): Promise<void> {
    try {
      while (!signal.aborted) {
        if (this.version === undefined) await this.load();
        await Promise.all([this.watch(signal), sleep(MIN_WATCH_MS, signal)]);
      }
    } catch (error) {
      this.failure = messageOf(error);
      this.version = undefined;
      throw error;
    }
  }

  private async watch(signal: AbortSignal): Promise<void> {
    const ended = new AbortController();
    let failure: unknown;
    const { path, labelSelector } = this.source;
    const query = {
      labelSelector,
      resourceVersion: this.version,
      allowWatchBookmarks: true,
      timeoutSeconds: WATCH_SECONDS,
    };
    const opening = new Watch(this.api.config).watch(
      path,
      query,
      (type, object) => ended.signal.aborted || this.apply(type, object as T),
      (error) => {
        failure = error;
        ended.abort();
      },
    );
    opening.catch((error: unknown) => {
      failure = error;
      ended.abort();
    });
    const stop = (): void => ended.abort();
    signal.addEventListener('abort', stop, { signal: ended.signal });
    if (!signal.aborted) await sleep((WATCH_SECONDS + MARGIN_SECONDS) * 1000, ended.signal);
    stop();
    opening.then(
      (request) => request.abort(),
      () => undefined,
    );
    if (failure) throw new Error(`the watch of ${path} failed: ${messageOf(failure)}`);
  }

  private apply(type: string, object: T): void {
    // An error is nearly always 410: the server no longer has the changes since this version.
    this.version = type === 'ERROR' ? undefined : object.metadata?.resourceVersion;
    if (type === 'ERROR' || type === 'BOOKMARK') return;
    const name = nameOf(object);
    if (type === 'DELETED') this.objects.delete(name);
    else this.objects.set(name, object);
    this.listeners.emit(name, { type: type === 'DELETED' ? 'deleted' : 'changed', object });
  }
}

export const nameOf = ({ metadata }: KubernetesObject): string => metadata?.name ?? '';
