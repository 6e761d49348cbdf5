import { buffer } from 'node:stream/consumers';
import { Injectable } from '@nestjs/common';
import { Contents } from '@reprise/access';
import { BlockStore } from '@reprise/blocks';
import { Bus } from '@reprise/bus';
import { logSubject, type LogChunk } from '@reprise/contracts';
import { hasEnded, isRefusal, kindOf, notFound, unavailable, type Container } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { sizeOfFile, sliceSegments } from '@reprise/manifests';
import type { LogBytes } from './log-tail';

const WAIT_MS = 5000;
const RECHECK_MS = 250;
const PART_TIMEOUT_MS = 20_000;

/** A container's log as one stream of bytes: from the executor while the container runs, and from its collection after. */
@Injectable()
export class LogReader {
  constructor(
    private readonly journal: Journal,
    private readonly bus: Bus,
    private readonly blocks: BlockStore,
    private readonly contents: Contents,
  ) {}

  /** How long a file is so far. */
  async size(container: Container, file: string): Promise<number> {
    if (hasEnded(container))
      return container.log
        ? sizeOfFile((await this.contents.tree(this.hashOf(container))).files.get(file) ?? [])
        : 0;
    const chunk = await this.fromExecutor(container, file, Number.MAX_SAFE_INTEGER, 0);
    if (chunk) return chunk.size;
    const now = await this.reload(container.uuid);
    return hasEnded(now) ? this.size(now, file) : 0;
  }

  /** The bytes from `offset` up to `end`. If `end` is Infinity, follows until the container has ended. */
  async *read(
    uuid: string,
    file: string,
    offset: number,
    end: number,
    signal?: AbortSignal,
  ): AsyncGenerator<Buffer> {
    while (offset < end && !signal?.aborted) {
      const { position } = this.journal;
      const container = (await this.journal.load('container', uuid)) as Container;
      if (hasEnded(container)) return void (yield* this.fromCollection(container, file, offset, end));
      const chunk = await this.fromExecutor(container, file, offset, end === Infinity ? WAIT_MS : 0);
      const bytes = Buffer.from(chunk?.base64 ?? '', 'base64').subarray(0, end - offset);
      offset += bytes.length;
      if (bytes.length > 0) yield bytes;
      else await this.journal.changed([uuid], position, container.lock ? RECHECK_MS : WAIT_MS, signal);
    }
  }

  /** The first `size` bytes of a file, to be read in any order. */
  upTo(uuid: string, file: string, size: number): LogBytes {
    const read = async (offset: number, end: number): Promise<Buffer> => {
      const bytes = await buffer(this.read(uuid, file, offset, end, AbortSignal.timeout(PART_TIMEOUT_MS)));
      if (bytes.length < end - offset) throw unavailable(`the log of ${uuid} cannot be read at present`);
      return bytes;
    };
    return { size, read };
  }

  private async *fromCollection(
    container: Container,
    file: string,
    offset: number,
    end: number,
  ): AsyncGenerator<Buffer> {
    if (!container.log) return;
    const segments = (await this.contents.tree(this.hashOf(container))).files.get(file) ?? [];
    for (const segment of sliceSegments(segments, offset, end - offset))
      yield* this.blocks.read(segment.locator, segment);
  }

  /** Null if no executor has anything to show now. */
  private async fromExecutor(
    { uuid, lock, status }: Container,
    file: string,
    offset: number,
    waitMs: number,
  ): Promise<LogChunk | null> {
    if (status !== 'Running' || !lock || kindOf(lock.holder) !== 'executor') return null;
    const subject = logSubject(lock.holder, uuid);
    return this.bus
      .ask(subject, { container: uuid, file, offset, waitMs }, waitMs + 2000)
      .catch((error: unknown) => {
        if (isRefusal(error, 'unavailable')) return null;
        throw error;
      });
  }

  private hashOf(container: Container): string {
    if (container.reclaimed || !container.log) throw notFound(`The log of ${container.uuid}`);
    return container.log.hash;
  }

  private async reload(uuid: string): Promise<Container> {
    await this.journal.sync();
    return (await this.journal.load('container', uuid)) as Container;
  }
}
