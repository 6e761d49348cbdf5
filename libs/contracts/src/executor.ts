import { isBoolean, IsBoolean, IsInt, isString, IsString, Min } from 'class-validator';
import { isObject, type Image } from '@reprise/domain';
import type { Roster, RosterEntry, SharedImage } from './scheduler';
import { ImageShape } from './shapes/image';
import { addressed, ADDRESSEE, subject, type Subject } from './subject';
import { Nested, Satisfies } from './validation/decorators';

export class ResolveImage {
  @IsString() reference!: string;
  /** Whether to pull the image if the engine does not have it. */
  @IsBoolean() pull!: boolean;
}

/** `runsByDefault` is whether the image has a CMD or an ENTRYPOINT. */
export type ImageAnswer = { image: Image; runsByDefault: boolean } | { missing: string };

export class ShareImage {
  @Nested(ImageShape) image!: Image;
  /** A token that can only store blocks. */
  @IsString() token!: string;
}

export class MakeOverlay {
  @IsString() application!: string;
  @IsString() name!: string;
}

const isRosterEntry = (entry: unknown): boolean =>
  isObject(entry) && isString(entry.container) && isString(entry.auth) && isBoolean(entry.stopping);

/** A whole roster is sent at every change. A nested class would cost 9 µs for each of its entries. */
const IsRoster = (): PropertyDecorator =>
  Satisfies(
    'isRoster',
    'a list of roster entries',
    (value) => Array.isArray(value) && value.every(isRosterEntry),
  );

export class RosterChanged implements Roster {
  @IsInt() position!: number;
  @IsRoster() entries!: RosterEntry[];
}

export class ReadLog {
  @IsString() container!: string;
  @IsString() file!: string;
  @IsInt() @Min(0) offset!: number;
  /** How long to wait for more when there is nothing past `offset`. */
  @IsInt() @Min(0) waitMs!: number;
}

export interface LogChunk {
  base64: string;
  /** The file's length so far. */
  size: number;
}

export const ExecutorSubjects = {
  /** Answered by any one executor. */
  resolveImage: subject<ResolveImage, ImageAnswer>('executors.resolve-image'),
  resolveImageOn: subject<ResolveImage, ImageAnswer>(`executor.${ADDRESSEE}.resolve-image`),
  shareImage: subject<ShareImage, SharedImage | null>(`executor.${ADDRESSEE}.share-image`),
  makeOverlay: subject<MakeOverlay>(`executor.${ADDRESSEE}.make-overlay`),
  roster: subject<RosterChanged>(`executor.${ADDRESSEE}.roster`),
  /** Null once the executor no longer has the job. */
  readLog: subject<ReadLog, LogChunk | null>(`executor.${ADDRESSEE}.read-log`),
  readAnyLog: subject<ReadLog, LogChunk | null>(`executor.${ADDRESSEE}.*.read-log`),
};

/** The subject names the container, because under Slurm each container has a process of its own. */
export const logSubject = (executor: string, container: string): Subject<ReadLog, LogChunk | null> =>
  addressed(ExecutorSubjects.readLog, `${executor}.${container}`);

/** The files of a log collection. Every line starts with a timestamp and a space. */
export const LOG_FILES = ['stdout.txt', 'stderr.txt', 'crunch-run.txt'] as const;

/** What the job used over time. It is in the log of a container that has ended, if its use was measured. */
export const USAGE_LOG_FILE = 'crunchstat.txt';

export type LogFile = (typeof LOG_FILES)[number];
