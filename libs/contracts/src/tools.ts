import { IsBoolean, IsOptional, IsString } from 'class-validator';
import type { Image, RegistryCredentials } from '@reprise/domain';
import { Command, type ObjectCommand, type Written } from './command';
import { CredentialsShape, ImageShape } from './shapes/image';
import { ADDRESSEE, subject } from './subject';
import { Nested, Opaque } from './validation/decorators';

export class ImportTool extends Command {
  @IsString() image!: string;
}

export class SubmitJob extends Command {
  /** The tool's UUID. */
  @IsString() tool!: string;
  /** The input message and the resources, as the client sent them. Intake checks them. */
  @Opaque() attributes!: Record<string, unknown>;
  @IsOptional() @IsString() idempotencyKey?: string;
}

export class ReadManifest {
  @Nested(ImageShape) image!: Image;
  /** Has an executor that lacks the image pull it, with `login` or else with its own. */
  @IsOptional() @IsBoolean() pull?: boolean;
  @IsOptional() @Nested(CredentialsShape) login?: RegistryCredentials;
}

export interface FoundManifest {
  /** The image label or the file that held the manifest. */
  source: string;
  format: number | null;
  base64: string;
}

/** A refusal with several causes, each at a JSON path. */
export interface Faulted {
  faults: { path: string; message: string }[];
}

export const ToolSubjects = {
  importTool: subject<ImportTool, Written | Faulted>('intake.tools.import'),
  removeTool: subject<ObjectCommand, Written>('intake.tools.remove'),
  submitJob: subject<SubmitJob, Written | Faulted>('intake.tools.submit-job'),
  /** Null if that executor's engine does not have the image. */
  readManifest: subject<ReadManifest, FoundManifest | null>(`executor.${ADDRESSEE}.read-manifest`),
};
