import { IsArray, IsBoolean, IsInt, IsObject, IsString, Min } from 'class-validator';
import type { Image } from '@reprise/domain';
import type { Roster, RosterEntry, SharedImage } from './scheduler';
import { addressed, ADDRESSEE, subject, type Subject } from './subject';

export class ResolveImage {
  @IsString() reference!: string;
  /** Whether to pull it if the engine does not have it. */
  @IsBoolean() pull!: boolean;
}

/** `runsByDefault` is whether it has a CMD or an ENTRYPOINT. */
export type ImageAnswer = { image: Image; runsByDefault: boolean } | { missing: string };

export class ShareImage {
  @IsObject() image!: Image;
  /** Stores blocks, and does nothing else. */
  @IsString() token!: string;
}

export class MakeOverlay {
  @IsString() application!: string;
  @IsString() name!: string;
}

export class RosterChanged implements Roster {
  @IsInt() position!: number;
  @IsArray() entries!: RosterEntry[];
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

/** It names the container, because under Slurm each has a process of its own. */
export const logSubject = (executor: string, container: string): Subject<ReadLog, LogChunk | null> =>
  addressed(ExecutorSubjects.readLog, `${executor}.${container}`);

/** The files of a log collection. Every line of each starts with a timestamp and a space. */
export const LOG_FILES = ['stdout.txt', 'stderr.txt', 'crunch-run.txt'] as const;

export type LogFile = (typeof LOG_FILES)[number];
