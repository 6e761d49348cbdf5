import { IsBoolean, IsIn, IsNumber, IsOptional } from 'class-validator';
import type { ApplicationSpec, FlexChange, UpgradePlan } from '@reprise/domain';
import { Command, ObjectCommand, type Written } from './command';
import { ApplicationSpecShape, FlexChangeShape, UpgradePlanShape } from './shapes/applications';
import { subject } from './subject';
import { IsStringList, IsStringMap, Nested, NestedList } from './validation/decorators';

export class CheckApplication extends Command {
  @Nested(ApplicationSpecShape) spec!: ApplicationSpec;
}

export class LaunchApplication extends CheckApplication {
  /** The bytes of each `secret` file, in base64, by name. They are kept outside the log. */
  @IsOptional() @IsStringMap() secrets?: Record<string, string>;
  /** Saves the application without starting it. */
  @IsOptional() @IsBoolean() stopped?: boolean;
}

/** Something that this site lacks, or does not allow. */
export interface SiteWarning {
  field: string;
  message: string;
}

export class FlexApplication extends ObjectCommand {
  @NestedList(FlexChangeShape) changes!: FlexChange[];
  /** The names of instances to remove. Each lowers its component's count by one. */
  @IsOptional() @IsStringList() remove?: string[];
}

export class SetApplicationLifetime extends ObjectCommand {
  /** Counted from now. Null is no limit. */
  @IsOptional() @IsNumber() seconds!: number | null;
}

/** The components, with their resources and dependencies, stay as they are. So do their counts. */
export class UpgradeApplication extends ObjectCommand {
  @Nested(ApplicationSpecShape) spec!: ApplicationSpec;
  /** If this is left out, the current secrets are kept. */
  @IsOptional() @IsStringMap() secrets?: Record<string, string>;
  /** By default the upgrade is rolling, finishes by itself, and waits as long as the operator has set. */
  @IsOptional() @Nested(UpgradePlanShape) plan?: Partial<UpgradePlan>;
}

export class SteerUpgrade extends ObjectCommand {
  /** `approve` lets a manual upgrade replace some instances, `finish` ends it, and `cancel` rolls it back. */
  @IsIn(['approve', 'finish', 'cancel']) action!: 'approve' | 'finish' | 'cancel';
  @IsOptional() @IsStringList() instances?: string[];
  /** Approves all instances of each of these components. */
  @IsOptional() @IsStringList() components?: string[];
}

/** Intake replies once it has recorded the command. The orchestrator carries the command out later. */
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
