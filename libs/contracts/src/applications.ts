import { IsArray, IsBoolean, IsIn, IsNumber, IsObject, IsOptional, IsString } from 'class-validator';
import type { ApplicationSpec, FlexChange, UpgradePlan } from '@reprise/domain';
import { Command, ObjectCommand, type Written } from './command';
import { subject } from './subject';

export class CheckApplication extends Command {
  @IsObject() spec!: ApplicationSpec;
}

export class LaunchApplication extends CheckApplication {
  /** The bytes of each `secret` file, in base64, by name. They are kept outside the log. */
  @IsOptional() @IsObject() secrets?: Record<string, string>;
  /** Saves it without starting it. */
  @IsOptional() @IsBoolean() stopped?: boolean;
}

/** Something that this site lacks, or does not allow. */
export interface SiteWarning {
  field: string;
  message: string;
}

export class FlexApplication extends ObjectCommand {
  @IsArray() changes!: FlexChange[];
  /** Instances to take away by name. Each lowers its component's count by one. */
  @IsOptional() @IsArray() remove?: string[];
}

export class SetApplicationLifetime extends ObjectCommand {
  /** From now. Null is no limit. */
  @IsOptional() @IsNumber() seconds!: number | null;
}

/** The components, with their resources and dependencies, stay as they are. So do their counts. */
export class UpgradeApplication extends ObjectCommand {
  @IsObject() spec!: ApplicationSpec;
  /** Left out, the present secrets are kept. */
  @IsOptional() @IsObject() secrets?: Record<string, string>;
  /** By default it is rolling, finishes by itself, and waits as long as the operator has set. */
  @IsOptional() @IsObject() plan?: Partial<UpgradePlan>;
}

export class SteerUpgrade extends ObjectCommand {
  /** `approve` lets a manual upgrade replace some instances, `finish` ends it, and `cancel` rolls it back. */
  @IsIn(['approve', 'finish', 'cancel']) action!: 'approve' | 'finish' | 'cancel';
  @IsOptional() @IsString({ each: true }) instances?: string[];
  /** Stands for all instances of each. */
  @IsOptional() @IsString({ each: true }) components?: string[];
}

/** Each replies once the wish is recorded. The orchestrator then brings it about. */
export const ApplicationSubjects = {
  /** Refuses what no site could run, and records nothing. */
  check: subject<CheckApplication, { warnings: SiteWarning[] }>('intake.applications.check'),
  /** A name that is taken is refused as `invalid`, with the field `name`. */
  launch: subject<LaunchApplication, Written>('intake.applications.launch'),
  flex: subject<FlexApplication, Written>('intake.applications.flex'),
  /** Stopping, starting and destroying can be repeated, and then change nothing. */
  stop: subject<ObjectCommand, Written>('intake.applications.stop'),
  start: subject<ObjectCommand, Written>('intake.applications.start'),
  destroy: subject<ObjectCommand, Written>('intake.applications.destroy'),
  setLifetime: subject<SetApplicationLifetime, Written>('intake.applications.set-lifetime'),
  upgrade: subject<UpgradeApplication, Written>('intake.applications.upgrade'),
  steerUpgrade: subject<SteerUpgrade, Written>('intake.applications.steer-upgrade'),
};
