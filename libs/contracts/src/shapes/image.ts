import { IsOptional, IsString } from 'class-validator';
import type { Image } from '@reprise/domain';

export class ImageShape implements Required<Image> {
  @IsString() identity!: string;
  @IsString() id!: string;
  @IsOptional() @IsString() pullable!: string;
  @IsOptional() @IsString() archive!: string;
}
