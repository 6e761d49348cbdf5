import { Equals, IsOptional, IsString } from 'class-validator';
import type { Image, RegistryCredentials } from '@reprise/domain';

export class ImageShape implements Required<Image> {
  @IsString() identity!: string;
  @IsString() id!: string;
  @IsOptional() @IsString() pullable!: string;
  @IsOptional() @IsString() archive!: string;
  @IsOptional() @Equals(true) login!: true;
}

export class CredentialsShape implements Required<RegistryCredentials> {
  @IsOptional() @IsString() username!: string;
  @IsOptional() @IsString() password!: string;
  @IsOptional() @IsString() identityToken!: string;
  @IsOptional() @IsString() registryToken!: string;
}
