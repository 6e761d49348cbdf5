import { IsArray, IsBoolean, IsIn, IsNumber, IsOptional, IsString } from 'class-validator';
import type {
  ApplicationSpec,
  ComponentFile,
  ComponentSpec,
  FlexChange,
  JsonObject,
  PublishedPort,
  RestartPolicy,
  UpgradePlan,
} from '@reprise/domain';
import {
  ForKinds,
  IsStringList,
  IsStringMap,
  Nested,
  NestedList,
  NestedMap,
  Nullable,
  Opaque,
} from '../validation/decorators';
import { HostVolumeShape, LimitsShape, PortShape, ProbeShape, ResourcesShape } from './hosting';

// These shapes check types only. The domain checks the values, and explains a refusal in the user's terms.

class RestartPolicyShape implements Required<RestartPolicy> {
  @IsIn(['always', 'on-failure', 'never']) when!: RestartPolicy['when'];
  @IsNumber() delaySeconds!: number;
  @IsNumber() maxDelaySeconds!: number;
  @Nullable() @IsNumber() limit!: number | null;
  @Nullable() @IsNumber() windowSeconds!: number | null;
}

class HealthShape {
  @IsNumber() percent!: number;
  @IsNumber() windowSeconds!: number;
  @IsNumber() initialDelaySeconds!: number;
}

class ComponentFileShape {
  @IsIn(['text', 'folder', 'collection', 'archive', 'secret']) kind!: ComponentFile['kind'];
  @ForKinds('text') @IsString() content!: string;
  @ForKinds('collection', 'archive') @IsString() collection!: string;
  @ForKinds('collection', 'archive') @IsString() path!: string;
  @ForKinds('secret') @IsString() name!: string;
}

class PublishedPortShape extends PortShape implements Required<PublishedPort> {
  @IsString() name!: string;
  @IsString() url!: string;
}

class ComponentSpecShape implements Required<ComponentSpec> {
  @IsString() name!: string;
  @IsNumber() essential!: number;
  @IsNumber() elastic!: number;
  @IsOptional() @IsArray() @IsNumber({}, { each: true }) removed!: number[];
  @IsOptional() @IsBoolean() stretches!: boolean;
  @IsStringList() dependencies!: string[];
  @IsNumber() startOrder!: number;
  @Nullable() @Nested(ProbeShape) readiness!: ProbeShape | null;
  @Nested(RestartPolicyShape) restart!: RestartPolicyShape;
  @IsOptional() @Nested(HealthShape) health!: HealthShape;
  @IsOptional() @IsIn(['any', 'all']) monitor!: 'any' | 'all';
  @Nullable() @IsString() image!: string | null;
  @Nullable() @IsStringList() entrypoint!: string[] | null;
  @Nullable() @IsStringList() command!: string[] | null;
  @Nullable() @IsString() cwd!: string | null;
  @IsStringMap() environment!: Record<string, string>;
  @Nested(ResourcesShape) resources!: ResourcesShape;
  @IsOptional() @Nested(LimitsShape) limits!: LimitsShape;
  @IsBoolean() privileged!: boolean;
  @NestedMap(ComponentFileShape) files!: Record<string, ComponentFileShape>;
  @NestedList(HostVolumeShape) volumes!: HostVolumeShape[];
  @Nullable() @IsString() workspace!: string | null;
  @IsString() hostname!: string;
  @IsStringList() aliases!: string[];
  @NestedList(PublishedPortShape) ports!: PublishedPortShape[];
}

class SourceShape implements Required<ApplicationSpec['source']> {
  @IsIn(['yarn', 'zapp']) format!: 'yarn' | 'zapp';
  @Opaque() document!: JsonObject;
  @IsOptional() @Opaque() notes!: JsonObject;
}

export class ApplicationSpecShape implements Required<ApplicationSpec> {
  @IsString() name!: string;
  @IsBoolean() uniqueName!: boolean;
  @Nullable() @IsString() version!: string | null;
  @Nullable() @IsString() description!: string | null;
  @Nested(SourceShape) source!: SourceShape;
  @Nullable() @IsNumber() lifetime!: number | null;
  @IsBoolean() willEnd!: boolean;
  @IsNumber() size!: number;
  @IsStringList() partitions!: string[];
  @IsStringList() requiredPartitions!: string[];
  @IsOptional() @IsBoolean() oneHost!: boolean;
  @IsStringList() after!: string[];
  @IsIn(['-', '']) separator!: '-' | '';
  @NestedList(ComponentSpecShape) components!: ComponentSpecShape[];
}

export class FlexChangeShape implements Required<FlexChange> {
  @IsString() component!: string;
  @IsNumber() count!: number;
  @IsOptional() @IsBoolean() relative!: boolean;
}

export class UpgradePlanShape implements Required<UpgradePlan> {
  @IsOptional() @IsIn(['rolling', 'manual']) mode!: UpgradePlan['mode'];
  @IsOptional() @IsBoolean() autoFinish!: boolean;
  @IsOptional() @IsNumber() readySeconds!: number;
}
