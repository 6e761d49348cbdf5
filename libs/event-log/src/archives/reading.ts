import { createHash } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { extract, type Extract } from 'tar-stream';
import {
  fields,
  filledText,
  integer,
  isHash,
  isObject,
  isRefusal,
  kindOf,
  listOf,
  matching,
  nullable,
  parseTimestamp,
  Refusal,
  text,
  type LogEvent,
  type Reader,
} from '@reprise/domain';
import { messageOf } from '@reprise/platform';
import { schemaOf } from '../commits/schemas';
import { ARCHIVE_FORMAT, Entries, type Label, type Part, type Summary } from './format';

type Entry = Extract extends AsyncIterable<infer Source> ? Source : never;

/** Twice what an export ever puts in one file of events. */
const MAX_TEXT_BYTES = 128 * 2 ** 20;

const NOT_AN_ARCHIVE = 'is not one that "reprise export" wrote. If it has been compressed, unpack it first';

export const badArchive = (reason: string): Refusal => new Refusal('invalid', reason, 'archive');

const damaged = (reason: string): Refusal => badArchive(`is damaged: ${reason}`);

/** Every member is required. */
const record = <T>(readers: Record<string, Reader<unknown>>): Reader<T> =>
  fields<Record<string, unknown>, string>(readers, Object.keys(readers)) as Reader<T>;

const time = matching((value) => parseTimestamp(value) === value, 'a time');

const readLabel = record<Label>({
  format: integer(1),
  cluster: filledText,
  events: integer(0),
  exported_at: time,
});

const readSummary = record<Summary>({ blocks: integer(0), missing: listOf(text), sha256: text });

const readMembers = record<LogEvent>({
  id: filledText,
  position: integer(1),
  stream: matching(
    (uuid) => kindOf(uuid) !== undefined,
    'the UUID of a kind of object that this release knows',
  ),
  version: integer(1),
  type: filledText,
  time,
  actor: text,
  owner: nullable(text),
  causation: text,
  correlation: text,
  schema: integer(1),
  data: (value) => value,
});

/** An event of an older schema is imported as it is, and upcast whenever it is read from the log. */
const readEvent: Reader<LogEvent> = (value, field) => {
  const event = readMembers(value, field);
  integer(1, schemaOf(event.type))(event.schema, 'schema');
  return event;
};

function parsed<T>(source: string, place: string, read: Reader<T>): T {
  try {
    return read(JSON.parse(source), '');
  } catch (error) {
    if (isRefusal(error) && error.field === 'archive') throw error;
    throw damaged(`${place}: ${isRefusal(error) ? error.message : 'it is not JSON'}`);
  }
}

/** The format is looked at first: another's label may have other members. */
const labelOfThisFormat: Reader<Label> = (value, field) => {
  if (isObject(value) && typeof value.format === 'number' && value.format !== ARCHIVE_FORMAT)
    throw badArchive(`has format ${value.format}, and this release reads format ${ARCHIVE_FORMAT}`);
  return readLabel(value, field);
};

/** Takes an archive apart as it streams, and refuses it at the first sign of damage. */
export class ArchiveReader {
  private readonly digest = createHash('sha256');
  private label: Label | undefined;
  private position = 0;
  private blocks = 0;
  private sourceFailure: Error | undefined;

  /**
   * Nothing that `take` is handed can be trusted until this resolves. `take` need not read a
   * block's bytes, which are checked all the same.
   */
  async read(
    source: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
    take: (part: Part) => Promise<void> | void,
  ): Promise<Label & Summary> {
    const entries = extract();
    // Either side's failure destroys `entries`, and is met below.
    pipeline(this.watched(source), entries).catch(() => undefined);
    let summary: Summary | undefined;
    for await (const entry of this.explained<Entry>(entries)) {
      const { name } = entry.header;
      if (!this.label && name !== Entries.label) throw badArchive(NOT_AN_ARCHIVE);
      if (summary) throw damaged(`${name} follows its end`);
      if (name.startsWith(Entries.blocks)) await this.readBlock(entry, take);
      else if (name === Entries.summary) summary = await this.readEnd(entry);
      else if (name.startsWith(Entries.events)) await take({ events: await this.readEvents(entry) });
      else if (this.label) throw damaged(`it has the unknown entry ${name}`);
      else await take({ label: (this.label = parsed(await this.textOf(entry), name, labelOfThisFormat)) });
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

  private async readBlock(entry: Entry, take: (part: Part) => Promise<void> | void): Promise<void> {
    const { name, size } = entry.header;
    const block = name.slice(Entries.blocks.length);
    if (!isHash(block) || !block.endsWith(`+${size}`))
      throw damaged(`${name} is not a block of ${size} bytes`);
    this.digest.update(`${name}\n`);
    this.blocks++;
    const bytes = checkedBlock(block, this.explained(entry as AsyncIterable<Buffer>));
    await take({ block, bytes });
    while (!(await bytes.next()).done);
  }

  private async readEnd(entry: Entry): Promise<Summary> {
    const sha256 = this.digest.copy().digest('hex');
    const summary = parsed(await this.textOf(entry), Entries.summary, readSummary);
    if (summary.sha256 !== sha256 || summary.blocks !== this.blocks || this.label?.events !== this.position)
      throw damaged('its contents do not match its checksum');
    return summary;
  }

  private async textOf(entry: Entry): Promise<string> {
    const { name, size = 0 } = entry.header;
    if (size > MAX_TEXT_BYTES) throw damaged(`${name} is too large`);
    const bytes = await buffer(this.explained(entry as AsyncIterable<Buffer>));
    this.digest.update(`${name}\n`).update(bytes);
    return bytes.toString();
  }

  private async *watched(
    source: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  ): AsyncGenerator<Uint8Array> {
    try {
      yield* source;
    } catch (error) {
      this.sourceFailure = error as Error;
      throw error;
    }
  }

  /** Tells a failure to get the bytes from a fault in them. */
  private async *explained<T>(items: AsyncIterable<T>): AsyncGenerator<T> {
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
