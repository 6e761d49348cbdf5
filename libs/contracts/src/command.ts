import { IsBoolean, IsInt, IsOptional, IsString, Min } from 'class-validator';
import type { Caller } from '@reprise/domain';
import { Nested } from './validation/decorators';

class CallerShape implements Required<Caller> {
  @IsString() user!: string;
  @IsBoolean() admin!: boolean;
  @IsString() token!: string;
  @IsOptional() @IsString() container!: string;
}

/** Something that an authenticated client asked for. */
export class Command {
  @IsString() id!: string;
  @IsString() correlation!: string;
  @Nested(CallerShape) caller!: Caller;
  /** How far the sender had read the log. The receiver catches up to this position before it decides. */
  @IsInt() @Min(0) position!: number;
}

export class ObjectCommand extends Command {
  @IsString() uuid!: string;
}

/** A reply names the object that was written. The sender fetches the record, which may not fit in a message. */
export interface Written {
  uuid: string;
  position: number;
}
