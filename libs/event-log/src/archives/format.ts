import type { LogEvent, Timestamp } from '@reprise/domain';

/** An archive is a tar file: the label, the events in order, the blocks, and the summary. */
export const ARCHIVE_FORMAT = 1;

export const Entries = {
  label: 'reprise.json',
  /** Each file has one event on a line, and is named after the position of its first. */
  events: 'events/',
  /** Each file is named after its address. */
  blocks: 'blocks/',
  summary: 'summary.json',
} as const;

export interface Label {
  format: number;
  cluster: string;
  /** The number of events, which is the position of the last. */
  events: number;
  exported_at: Timestamp;
}

export interface Summary {
  blocks: number;
  /** Blocks that the history needs, and that its stack had lost. */
  missing: string[];
  /** Of each earlier entry's name and a line feed, followed by its bytes unless it is a block. */
  sha256: string;
}

export type Part =
  | { label: Label }
  | { events: LogEvent[] }
  | { block: string; bytes: AsyncIterable<Uint8Array> | Iterable<Uint8Array> };
