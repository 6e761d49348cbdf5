import { IsInt, IsObject, IsString, Min } from 'class-validator';
import type { Caller } from '@reprise/domain';

/** Something that an authenticated client asked for. */
export class Command {
  @IsString() id!: string;
  @IsString() correlation!: string;
  @IsObject() caller!: Caller;
  /** What the sender had seen of the log. The receiver catches up to it before it decides. */
  @IsInt() @Min(0) position!: number;
}

export class ObjectCommand extends Command {
  @IsString() uuid!: string;
}

/** Replies name what was written, and readers fetch it: a record may not fit in a message. */
export interface Written {
  uuid: string;
  position: number;
}
