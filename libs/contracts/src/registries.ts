import { IsIn, IsOptional, IsString } from 'class-validator';
import type { PullProgress, RegistryCredentials } from '@reprise/domain';
import type { ImageAnswer } from './executor';
import { CredentialsShape } from './shapes/image';
import { ADDRESSEE, subject } from './subject';
import { Nested } from './validation/decorators';

export class PullImage {
  @IsString() reference!: string;
  @IsIn(['always', 'missing']) pull!: 'always' | 'missing';
  /** Who may see the pull's progress. */
  @IsString() user!: string;
}

export class LookUpImage {
  @IsString() reference!: string;
  /** A user's credentials for the reference's registry, in place of the executor's own. */
  @IsOptional() @Nested(CredentialsShape) login?: RegistryCredentials;
}

export class ListPulls {
  @IsString() user!: string;
}

export interface Pull extends PullProgress {
  reference: string;
}

/** How long a call may take that has to wait for a pull. The executor ends a pull sooner if it does not move. */
export const PULL_TIMEOUT_MS = 24 * 3_600_000;

/** Only an executor with the ability `pull_policy` answers these. */
export const RegistrySubjects = {
  /** Resolves a reference with the executor's own credentials. */
  pullImage: subject<PullImage, ImageAnswer>(`executor.${ADDRESSEE}.pull-image`),
  /** Asks the registry alone, whatever the engine has, and pulls nothing. */
  lookUpImage: subject<LookUpImage, ImageAnswer>(`executor.${ADDRESSEE}.look-up-image`),
  /** The calls of `pullImage` that are under way for a user. */
  listPulls: subject<ListPulls, Pull[]>(`executor.${ADDRESSEE}.list-pulls`),
};
