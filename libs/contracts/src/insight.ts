import { IsOptional, IsString } from 'class-validator';
import { ObjectCommand, type Written } from './command';
import { subject } from './subject';

export class Forget extends ObjectCommand {
  @IsOptional() @IsString() reason?: string;
}

export const InsightSubjects = {
  forget: subject<Forget, Written>('intake.containers.forget'),
  /** Makes a request for a duplicate of this request's container. */
  rerun: subject<ObjectCommand, Written>('intake.requests.rerun'),
};
