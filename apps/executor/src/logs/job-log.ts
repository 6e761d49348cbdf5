import fs from 'node:fs/promises';
import path from 'node:path';
import { LogNotices, type LocalFile } from '@reprise/client';
import { LOG_FILES, type LogChunk, type LogFile } from '@reprise/contracts';
import { timestampOf, type Timestamp } from '@reprise/domain';
import { Notifier } from '@reprise/platform';
import type { LogWriter } from '../runtime/sandbox';
import { waitingForSpace } from './wait-for-space';

const NOTES: LogFile = 'crunch-run.txt';
const NEWLINE = 0x0a;
/** In base64, this still fits in a NATS message. */
const MAX_CHUNK = 512 * 2 ** 10;

interface LogFileState {
  source: string;
  /** Unset until there is something to write. */
  handle?: fs.FileHandle;
  size: number;
  midLine: boolean;
  full: boolean;
}

/** Puts `prefix` at the start of each line. `midLine` says that the first bytes continue an earlier line. */
export function stampLines(bytes: Buffer, prefix: Buffer, midLine: boolean): Buffer {
  const parts: Buffer[] = [];
  for (let start = 0; start < bytes.length;) {
    const end = bytes.indexOf(NEWLINE, start) + 1 || bytes.length;
    if (start > 0 || !midLine) parts.push(prefix);
    parts.push(bytes.subarray(start, end));
    start = end;
  }
  return Buffer.concat(parts);
}

/** A job's log files, which can be read while they grow. */
export class JobLog implements LogWriter {
  private readonly grown = new Notifier();
  private writing: Promise<void> = Promise.resolve();
  private closed = false;

  private constructor(
    private readonly states: Map<string, LogFileState>,
    private readonly limit: number,
  ) {}

  /** The process's streams start empty. The executor's own notes go on from what is there. */
  static async open(folder: string, limit: number): Promise<JobLog> {
    const isNew = (await fs.mkdir(folder, { recursive: true })) !== undefined;
    const states = new Map<string, LogFileState>(
      LOG_FILES.map((file) => [
        file,
        { source: path.join(folder, file), size: 0, midLine: false, full: false },
      ]),
    );
    const notes = states.get(NOTES) as LogFileState;
    notes.handle = await fs.open(notes.source, 'a+');
    if (!isNew) notes.size = (await notes.handle.stat()).size;
    return new JobLog(states, limit);
  }

  write(file: LogFile, bytes: Buffer, time: Timestamp = timestampOf(Date.now())): Promise<void> {
    const written = this.writing.then(() =>
      this.append(this.states.get(file) as LogFileState, bytes, Buffer.from(`${time} `)),
    );
    this.writing = written.catch(() => undefined);
    return written;
  }

  note(message: string): Promise<void> {
    return this.write(NOTES, Buffer.from(`${message}\n`));
  }

  /** Ends the process's streams with a line which says that they may lack some of its output. */
  async markGap(): Promise<void> {
    await this.writing;
    for (const file of ['stdout.txt', 'stderr.txt'] as const) {
      const { midLine } = this.states.get(file) as LogFileState;
      await this.write(file, Buffer.from(`${midLine ? '\n' : ''}${LogNotices.gap}`));
    }
  }

  /** Null once the log is closed: by then the gateway finds the file in the log collection. */
  async read(file: string, offset: number, waitMs: number): Promise<LogChunk | null> {
    const state = this.states.get(file);
    if (!state) return null;
    for (
      const deadline = Date.now() + waitMs;
      offset >= state.size && !this.closed && Date.now() < deadline;
    ) {
      await this.grown.wait(deadline - Date.now());
    }
    if (this.closed) return null;
    const { size } = state;
    const bytes = Buffer.alloc(Math.max(Math.min(size - offset, MAX_CHUNK), 0));
    if (bytes.length > 0) await state.handle?.read(bytes, 0, bytes.length, offset);
    return { base64: bytes.toString('base64'), size };
  }

  async files(): Promise<Map<string, LocalFile>> {
    await this.writing;
    return new Map(Array.from(this.states, ([file, { source, size }]) => [file, { source, size }]));
  }

  async stop(): Promise<void> {
    this.closed = true;
    this.grown.notify();
    await this.writing;
    for (const { handle } of this.states.values()) await handle?.close();
  }

  private async append(state: LogFileState, bytes: Buffer, prefix: Buffer): Promise<void> {
    if (state.full || bytes.length === 0 || this.closed) return;
    let stamped = stampLines(bytes, prefix, state.midLine);
    if (state.size + stamped.length > this.limit) {
      const wholeLines = stamped.subarray(
        0,
        stamped.subarray(0, Math.max(this.limit - state.size, 0)).lastIndexOf(NEWLINE) + 1,
      );
      stamped = Buffer.concat([
        wholeLines,
        Buffer.from(state.midLine && wholeLines.length === 0 ? '\n' : ''),
        prefix,
        Buffer.from(LogNotices.cut(this.limit)),
      ]);
      state.full = true;
    }
    const handle = (state.handle ??= await waitingForSpace(() => fs.open(state.source, 'w+')));
    for (let done = 0; done < stamped.length;)
      done += (await waitingForSpace(() => handle.write(stamped, done))).bytesWritten;
    state.size += stamped.length;
    state.midLine = stamped.at(-1) !== NEWLINE;
    this.grown.notify();
  }
}
