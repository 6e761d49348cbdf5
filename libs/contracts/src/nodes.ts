import { IsOptional, IsString } from 'class-validator';
import { Command, ObjectCommand, type Written } from './command';
import { subject } from './subject';

export class EnrolExecutor extends Command {
  @IsString() name!: string;
  /** Random, and never recorded in an event, because the credential is derived from it. */
  @IsString() nonce!: string;
}

export class DrainExecutor extends ObjectCommand {
  @IsOptional() @IsString() reason?: string;
}

/** What administrators ask of the scheduler about executors. */
export const NodeSubjects = {
  enrol: subject<EnrolExecutor, Written & { token: string }>('scheduler.nodes.enrol'),
  drain: subject<DrainExecutor, Written>('scheduler.nodes.drain'),
  undrain: subject<ObjectCommand, Written>('scheduler.nodes.undrain'),
  revoke: subject<ObjectCommand, Written>('scheduler.nodes.revoke'),
  /** The executors that hold a lease and have missed heartbeats. */
  silent: subject<object, string[]>('scheduler.nodes.silent'),
};
