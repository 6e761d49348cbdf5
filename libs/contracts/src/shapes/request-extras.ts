import { Equals, IsBoolean, IsNumber, IsOptional, IsString } from 'class-validator';
import type { JsonObject, Membership, OutputCheck, RequestExtras } from '@reprise/domain';
import { IsStringList, IsStringMap, Nested, Omittable, Opaque } from '../validation/decorators';
import { HostingShape, ResourcesShape } from './hosting';

class OutputCheckShape implements Required<OutputCheck> {
  @Equals('batchx') kind!: 'batchx';
  @IsString() tool!: string;
  @Opaque() schema!: JsonObject;
  @IsStringMap() errors!: Record<string, string>;
  @IsStringMap() warnings!: Record<string, string>;
}

class RunExtrasShape implements Required<NonNullable<RequestExtras['run']>> {
  @IsOptional() @Nested(OutputCheckShape) check!: OutputCheckShape;
  @IsOptional() @Nested(HostingShape) hosting!: HostingShape;
  @Omittable() @Equals(null) output!: null;
}

class MembershipShape implements Required<Membership> {
  @IsString() id!: string;
  @Nested(ResourcesShape) reserve!: ResourcesShape;
  @IsBoolean() elastic!: boolean;
  @IsOptional() @IsBoolean() oneHost!: boolean;
}

class SchedulingExtrasShape implements Required<NonNullable<RequestExtras['scheduling']>> {
  @IsOptional() @IsStringList() requiredPartitions!: string[];
  @IsOptional() @IsNumber() size!: number;
  @IsOptional() @IsBoolean() endless!: boolean;
  @IsOptional() @Nested(MembershipShape) group!: MembershipShape;
}

export class RequestExtrasShape implements Required<RequestExtras> {
  @IsOptional() @Nested(RunExtrasShape) run!: RunExtrasShape;
  @IsOptional() @IsNumber() vcpus!: number;
  @IsOptional() @Nested(SchedulingExtrasShape) scheduling!: SchedulingExtrasShape;
}
