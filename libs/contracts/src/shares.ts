import { IsInt, IsOptional, IsString } from 'class-validator';
import type { Resources, SchedulingOrder, Share } from '@reprise/domain';
import { subject } from './subject';

export class ReadShares {
  /** Left out, all users who have used anything. */
  @IsOptional() @IsString() user?: string;
  /** The answer is as of this position in the log, or a later one. */
  @IsInt() position!: number;
}

export interface CurrentShares {
  order: SchedulingOrder;
  halfLifeSeconds: number;
  /** The largest shares first. `resources` is what the user's containers have now. */
  shares: (Share & { user: string; resources: Resources })[];
  /** How many smaller shares are left out. */
  more: number;
}

export const ShareSubjects = {
  read: subject<ReadShares, CurrentShares>('scheduler.shares.read'),
};
