import { ArrayMaxSize, ArrayMinSize, IsBoolean, IsIn, IsNumber, IsOptional, IsString } from 'class-validator';
import type { Hosting, HostVolume, Limits, PortProtocol, Probe, Resources } from '@reprise/domain';
import { ForKinds, IsStringList, Nested, NestedList, Nullable } from '../validation/decorators';

export class ResourcesShape implements Required<Resources> {
  @IsNumber() vcpus!: number;
  @IsNumber() ram!: number;
  @IsNumber() gpus!: number;
}

export class LimitsShape implements Required<Limits> {
  @IsOptional() @IsNumber() vcpus!: number | null;
  @IsOptional() @IsNumber() ram!: number | null;
  @IsOptional() @IsNumber() sharedMemory!: number;
}

export class HostVolumeShape implements Required<HostVolume> {
  @IsString() source!: string;
  @IsString() target!: string;
  @IsBoolean() readOnly!: boolean;
}

export class PortShape {
  @IsNumber() port!: number;
  @IsIn(['tcp', 'udp']) protocol!: PortProtocol;
}

export class ProbeShape implements Required<Omit<Extract<Probe, { kind: 'http' }>, 'kind'>> {
  @IsIn(['port', 'http']) kind!: Probe['kind'];
  @IsNumber() port!: number;
  @IsNumber() intervalSeconds!: number;
  @IsNumber() timeoutSeconds!: number;
  @ForKinds('http') @IsString() path!: string;
  @ForKinds('http')
  @ArrayMinSize(2)
  @ArrayMaxSize(2)
  @IsNumber({}, { each: true })
  statuses!: [number, number];
  @IsOptional() @IsBoolean() tls!: boolean;
}

class UserShape {
  @IsString() uuid!: string;
  @IsString() name!: string;
}

class ArchiveShape {
  @IsString() from!: string;
  @IsString() into!: string;
}

export class HostingShape implements Required<Hosting> {
  @IsString() application!: string;
  @Nested(UserShape) user!: UserShape;
  @IsString() hostname!: string;
  @IsStringList() aliases!: string[];
  @NestedList(PortShape) ports!: PortShape[];
  @Nullable() @Nested(ProbeShape) probe!: ProbeShape | null;
  @Nullable() @IsStringList() entrypoint!: string[] | null;
  @Nested(LimitsShape) limits!: LimitsShape;
  @IsBoolean() privileged!: boolean;
  @NestedList(HostVolumeShape) volumes!: HostVolumeShape[];
  @Nullable() @IsString() workspace!: string | null;
  @NestedList(ArchiveShape) archives!: ArchiveShape[];
  @IsStringList() encoded!: string[];
}
