import type { z } from 'zod';
import type { Bytes } from '@reprise/blocks';
import type { LogEvent } from '@reprise/domain';
import { filledText, integer, listOf, strictObject, text } from '@reprise/schema';
import { logTime } from './event-members';

/** An archive is a tar file: the label, the events in order, the blocks, and the summary. */
export const ARCHIVE_FORMAT = 1;

export const Entries = {
  label: 'reprise.json',
  /** Each file has one event on a line, and is named after the position of its first event. */
  events: 'events/',
  /** Each file is named after its block's address. */
  blocks: 'blocks/',
  summary: 'summary.json',
} as const;

export const labelSchema = strictObject({
  format: integer(1),
  cluster: filledText,
  /** The number of events, which is the position of the last. */
  events: integer(0),
  exported_at: logTime,
});

export const summarySchema = strictObject({
  blocks: integer(0),
  /** Blocks that the history needs, and that the exporting stack had lost. */
  missing: listOf(text),
  /** The digest of each earlier entry's name and a line feed, followed by its bytes unless it is a block. */
  sha256: text,
});

export type Label = z.output<typeof labelSchema>;
export type Summary = z.output<typeof summarySchema>;

export type Part = { label: Label } | { events: LogEvent[] } | { block: string; bytes: Bytes };
