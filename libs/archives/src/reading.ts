import { createHash } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { extract, type Extract } from 'tar-stream';
import { z } from 'zod';
import type { Bytes } from '@reprise/blocks';
import { isHash, isObject, isRefusal, Refusal, type LogEvent } from '@reprise/domain';
import { schemaOf } from '@reprise/event-log';
import { messageOf } from '@reprise/platform';
import { integer, parse, strictObject } from '@reprise/schema';
import { EVENT_MEMBERS } from './event-members';
import {
  ARCHIVE_FORMAT,
  Entries,
  labelSchema,
  summarySchema,
  type Label,
  type Part,
  type Summary,
} from './format';

type Entry = Extract extends AsyncIterable<infer Source> ? Source : never;

/** Twice what an export ever puts in one file of events. */
const MAX_TEXT_BYTES = 128 * 2 ** 20;

const NOT_AN_ARCHIVE = 'is not one that "reprise export" wrote. If it has been compressed, unpack it first';

export const badArchive = (reason: string): Refusal => new Refusal('invalid', reason, 'archive');

const damaged = (reason: string): Refusal => badArchive(`is damaged: ${reason}`);

/** Zod's own object is three times as fast. The API's object words the refusal, so it gets only bad events. */
const [fastEventSchema, eventSchema] = [z.strictObject(EVENT_MEMBERS), strictObject(EVENT_MEMBERS)];

/** An event of an older schema is imported as it is, and upcast whenever it is read from the log. */
function readEvent(value: unknown): LogEvent {
  const event = fastEventSchema.safeParse(value).data ?? parse(eventSchema, value);
  const newest = schemaOf(event.type);
  if (event.schema > newest) parse(integer(1, newest), event.schema, 'schema');
  return event as LogEvent;
}

/** The format is checked first, because another format's label may have other members. */
function readLabel(value: unknown): Label {
  if (isObject(value) && typeof value.format === 'number' && value.format !== ARCHIVE_FORMAT)
    throw badArchive(`has format ${value.format}, and this release reads format ${ARCHIVE_FORMAT}`);
  return parse(labelSchema, value);
}

const readSummary = (value: unknown): Summary => parse(summarySchema, value);

function parsed<T>(source: string, place: string, read: (value: unknown) => T): T {
  try {
    return read(JSON.parse(source));
  } catch (error) {
    if (isRefusal(error) && error.field === 'archive') throw error;
    throw damaged(`${place}: ${isRefusal(error) ? error.message : 'it is not JSON'}`);
  }
}

/** Reads an archive's parts as it streams, and refuses it at the first sign of damage. */
export class ArchiveReader {
  private readonly digest = createHash('sha256');
  private label: Label | undefined;
  private position = 0;
  private blocks = 0;
  private sourceFailure: Error | undefined;

  /**
   * No part that `onPart` is given can be trusted until this resolves. A block's bytes are checked
   * even if `onPart` does not read them.
   */
  async read(source: Bytes, onPart: (part: Part) => Promise<void> | void): Promise<Label & Summary> {
    const entries = extract();
    // Either side's failure destroys `entries`, and the loop below throws it.
    pipeline(this.notingFailure(source), entries).catch(() => undefined);
    let summary: Summary | undefined;
    for await (const entry of this.refusingDamage<Entry>(entries)) {
      const { name } = entry.header;
      if (!this.label && name !== Entries.label) throw badArchive(NOT_AN_ARCHIVE);
      if (summary) throw damaged(`${name} follows its end`);
      if (name.startsWith(Entries.blocks)) await this.readBlock(entry, onPart);
      else if (name === Entries.summary) summary = await this.readSummaryEntry(entry);
      else if (name.startsWith(Entries.events)) await onPart({ events: await this.readEvents(entry) });
      else if (this.label) throw damaged(`it has the unknown entry ${name}`);
      else await onPart({ label: (this.label = parsed(await this.textOf(entry), name, readLabel)) });
    }
    if (!this.label) throw badArchive(NOT_AN_ARCHIVE);
    if (!summary) throw badArchive(`is cut short: it has no ${Entries.summary}`);
    return { ...this.label, ...summary };
  }

  private async readEvents(entry: Entry): Promise<LogEvent[]> {
    const lines = (await this.textOf(entry)).trimEnd().split('\n');
    return lines.map((line, index) => {
      const event = parsed(line, `line ${index + 1} of ${entry.header.name}`, readEvent);
      if (event.position !== ++this.position)
        throw damaged(`event ${event.position} stands where ${this.position} is due`);
      return event;
    });
  }

  private async readBlock(entry: Entry, onPart: (part: Part) => Promise<void> | void): Promise<void> {
    const { name, size } = entry.header;
    const block = name.slice(Entries.blocks.length);
    if (!isHash(block) || !block.endsWith(`+${size}`))
      throw damaged(`${name} is not a block of ${size} bytes`);
    this.digest.update(`${name}\n`);
    this.blocks++;
    const bytes = checkedBlock(block, this.refusingDamage(entry as AsyncIterable<Buffer>));
    await onPart({ block, bytes });
    while (!(await bytes.next()).done);
  }

  private async readSummaryEntry(entry: Entry): Promise<Summary> {
    const sha256 = this.digest.copy().digest('hex');
    const summary = parsed(await this.textOf(entry), Entries.summary, readSummary);
    if (summary.sha256 !== sha256 || summary.blocks !== this.blocks || this.label?.events !== this.position)
      throw damaged('its contents do not match its checksum');
    return summary;
  }

  private async textOf(entry: Entry): Promise<string> {
    const { name, size = 0 } = entry.header;
    if (size > MAX_TEXT_BYTES) throw damaged(`${name} is too large`);
    const bytes = await buffer(this.refusingDamage(entry as AsyncIterable<Buffer>));
    this.digest.update(`${name}\n`).update(bytes);
    return bytes.toString();
  }

  private async *notingFailure(source: Bytes): AsyncGenerator<Uint8Array> {
    try {
      yield* source;
    } catch (error) {
      this.sourceFailure = error as Error;
      throw error;
    }
  }

  /** Turns a failure of the tar parser into a refusal. A failure of the source is thrown as it is. */
  private async *refusingDamage<T>(items: AsyncIterable<T>): AsyncGenerator<T> {
    try {
      for await (const item of items) yield item;
    } catch (error) {
      if (this.sourceFailure) throw this.sourceFailure;
      throw badArchive(this.label ? `is cut short or damaged: ${messageOf(error)}` : NOT_AN_ARCHIVE);
    }
  }
}

async function* checkedBlock(address: string, bytes: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const md5 = createHash('md5');
  for await (const chunk of bytes) {
    md5.update(chunk);
    yield chunk;
  }
  if (!address.startsWith(md5.digest('hex')))
    throw damaged(`the block ${address} has other bytes than its address says`);
}
