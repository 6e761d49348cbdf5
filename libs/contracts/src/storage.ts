import { IsBoolean, IsInt, IsOptional, Min } from 'class-validator';
import type { Timestamp } from '@reprise/domain';
import { Command, type ObjectCommand, type Written } from './command';
import type { Save } from './intake';
import { subject } from './subject';

export class CollectGarbage extends Command {
  @IsBoolean() dryRun!: boolean;
  /** How long an unreferenced block must have been idle. By default, as long as a signature lasts. */
  @IsOptional() @IsInt() @Min(0) graceSeconds?: number;
  /** Whether a container whose output collections are all deleted is reclaimed, though a log collection is left. */
  @IsBoolean() deletedOutputs!: boolean;
}

interface BlockCount {
  blocks: number;
  bytes: number;
}

export interface GarbageReport {
  dry_run: boolean;
  /** Blocks that were written or renewed after this were left alone. */
  idle_since: Timestamp;
  /** The running container that made `idle_since` earlier than the grace alone would, if any. */
  held_back_by: string | null;
  reclaimed_containers: number;
  removed: BlockCount;
  needed: BlockCount;
  recent: BlockCount;
}

export const StorageSubjects = {
  collectGarbage: subject<CollectGarbage, GarbageReport>('intake.storage.collect-garbage'),
  registerRepository: subject<Save, Written>('intake.repositories.register'),
  removeRepository: subject<ObjectCommand, Written>('intake.repositories.remove'),
};
