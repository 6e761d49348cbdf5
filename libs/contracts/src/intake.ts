import { IsBoolean, IsOptional, IsString } from 'class-validator';
import type { Content, RequestExtras } from '@reprise/domain';
import { Command, ObjectCommand, type Written } from './command';
import { ContentShape } from './shapes/executor-reports';
import { RequestExtrasShape } from './shapes/request-extras';
import { subject } from './subject';
import { Nested, Opaque } from './validation/decorators';

/** Creates an object or, with a `uuid`, updates one. */
export class Save extends Command {
  @IsOptional() @IsString() uuid?: string;
  /** As the client sent them. Intake checks them, so that every front door has the same rules. */
  @Opaque() attributes!: Record<string, unknown>;
  @IsOptional() @IsBoolean() ensureUniqueName?: boolean;
}

export class SaveRequest extends Save {
  /** The address of a block that holds the rest of the attributes, when they are too large for a message. */
  @IsOptional() @IsString() parked?: string;
  /** The same key from the same user gives the same request. */
  @IsOptional() @IsString() idempotencyKey?: string;
  /** Finds a container for the request even if it stays Uncommitted. */
  @IsOptional() @IsBoolean() satisfy?: boolean;
  /** What a front door adds to a new request, and Arvados's attributes cannot express. */
  @IsOptional() @Nested(RequestExtrasShape) extras?: RequestExtras;
}

export class SaveCollection extends Save {
  /** A manifest that the sender has checked and stored. */
  @IsOptional() @Nested(ContentShape) content?: Content;
}

export class IssueToken extends Save {
  /** Random. The secret is derived from the nonce, so a repeated message makes no second token. */
  @IsString() nonce!: string;
}

export const IntakeSubjects = {
  saveRequest: subject<SaveRequest, Written>('intake.requests.save'),
  cancelRequest: subject<ObjectCommand, Written>('intake.requests.cancel'),
  deleteRequest: subject<ObjectCommand, Written>('intake.requests.delete'),
  saveCollection: subject<SaveCollection, Written>('intake.collections.save'),
  saveLink: subject<Save, Written>('intake.links.save'),
  deleteLink: subject<ObjectCommand, Written>('intake.links.delete'),
  saveProject: subject<Save, Written>('intake.projects.save'),
  createUser: subject<Save, Written>('intake.users.create'),
  /** With no `uuid`, it changes the defaults for new users. */
  limitUser: subject<Save, Written>('intake.users.limit'),
  disableUser: subject<ObjectCommand, Written>('intake.users.disable'),
  enableUser: subject<ObjectCommand, Written>('intake.users.enable'),
  issueToken: subject<IssueToken, Written & { secret: string }>('intake.tokens.issue'),
  revokeToken: subject<ObjectCommand, Written>('intake.tokens.revoke'),
};
