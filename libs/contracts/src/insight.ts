import { IsBoolean, IsInt, IsOptional, IsString } from 'class-validator';
import type { QueueView } from '@reprise/domain';
import { ObjectCommand, type Written } from './command';
import { subject } from './subject';

export class Forget extends ObjectCommand {
  @IsOptional() @IsString() reason?: string;
}

export class ViewQueue {
  @IsString() container!: string;
  /** The user whose limits are asked about. */
  @IsString() user!: string;
  /** The answer is as of this position in the log, or a later one. */
  @IsInt() position!: number;
  @IsBoolean() withOutlook!: boolean;
}

export const InsightSubjects = {
  viewQueue: subject<ViewQueue, QueueView>('scheduler.queue.view'),
  forget: subject<Forget, Written>('intake.containers.forget'),
  /** Makes a request for a duplicate of this request's container. */
  rerun: subject<ObjectCommand, Written>('intake.requests.rerun'),
};
