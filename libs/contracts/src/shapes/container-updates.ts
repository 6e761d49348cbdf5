import { IsInt, IsNumber, IsOptional } from 'class-validator';
import type { JsonObject, Report } from '@reprise/domain';
import { Nested, Opaque } from '../validation/decorators';
import { ContentShape, PresenceShape } from './executor-reports';

export class ReportShape implements Required<Report> {
  @IsOptional() @IsNumber() progress!: number;
  @IsOptional() @Opaque() runtimeStatus!: JsonObject;
  @IsOptional() @Nested(ContentShape) output!: ContentShape;
  @IsOptional() @Opaque() outputProperties!: JsonObject;
  @IsOptional() @Nested(PresenceShape) presence!: PresenceShape;
  @IsOptional() @Nested(ContentShape) partialLog!: ContentShape;
}

export class ResultShape {
  @IsOptional() @IsInt() exitCode!: number;
  @IsOptional() @Nested(ContentShape) log!: ContentShape;
}
