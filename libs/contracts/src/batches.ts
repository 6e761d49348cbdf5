import { IsOptional, IsString } from 'class-validator';
import { Command, type ObjectCommand, type Written } from './command';
import { subject } from './subject';
import { IsStringList, Opaque } from './validation/decorators';

/** A command that carries the body of a batch. */
export class BatchCommand extends Command {
  /** Intake checks it, so that every front door has the same rules. Empty if the body is `parked`. */
  @Opaque() body!: Record<string, unknown>;
  /** The address of a block that holds a body too large for a message. */
  @IsOptional() @IsString() parked?: string;
  /** If present, each secret attribute in the body is an index into this list of JSON texts. */
  @IsOptional() @IsStringList() secrets?: string[];
}

export class SubmitBatch extends BatchCommand {
  /** The same key from the same user gives the same batch. */
  @IsOptional() @IsString() idempotencyKey?: string;
}

/** The body of the HTTP reply: as JSON text, or the address of a block that holds a text too large for a message. */
export type PreviewReply = { json: string } | { parked: string };

export const BatchSubjects = {
  submit: subject<SubmitBatch, Written>('intake.batches.submit'),
  preview: subject<BatchCommand, PreviewReply>('intake.batches.preview'),
  cancel: subject<ObjectCommand, Written>('intake.batches.cancel'),
};
