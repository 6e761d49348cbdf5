import { IsBoolean, IsIn, IsString } from 'class-validator';
import {
  isHash,
  type CancelCause,
  type Cancellation,
  type Completion,
  type Content,
  type Offer,
  type PortProtocol,
  type Presence,
  type Resources,
  type ResourceUsage,
} from '@reprise/domain';
import { Nested, NestedList, Omittable, Satisfies } from '../validation/decorators';

// Executors are trusted less than services, and their reports go into the log for good.
// So these shapes limit each value, and do not only check its type.

const MAX_NAME_LENGTH = 255;

const isLine = (value: unknown, maxLength: number): boolean =>
  typeof value === 'string' && value.length > 0 && value.length <= maxLength && !/\p{Cc}/u.test(value);

/** What an executor's name must be, whether an administrator or the executor gives it. */
export const EXECUTOR_NAME = {
  test: (value: unknown): boolean => isLine(value, MAX_NAME_LENGTH),
  description: `a line of 1 to ${MAX_NAME_LENGTH} characters`,
};

const IsLine = (maxLength = MAX_NAME_LENGTH): PropertyDecorator =>
  Satisfies('isLine', `a line of 1 to ${maxLength} characters`, (value) => isLine(value, maxLength));

const IsLineList = (): PropertyDecorator =>
  Satisfies(
    'isLineList',
    `a list of lines of 1 to ${MAX_NAME_LENGTH} characters`,
    (value) => Array.isArray(value) && value.every((item) => isLine(item, MAX_NAME_LENGTH)),
  );

const isBetween = (value: unknown, min: number, max = Number.MAX_SAFE_INTEGER): boolean =>
  typeof value === 'number' && value >= min && value <= max;

const IsAmount = (): PropertyDecorator =>
  Satisfies('isAmount', 'a number of at least 0', (value) => isBetween(value, 0));

const IsWhole = (min: number, max?: number): PropertyDecorator =>
  Satisfies(
    'isWhole',
    `a whole number ${max === undefined ? `of at least ${min}` : `from ${min} to ${max}`}`,
    (value) => Number.isInteger(value) && isBetween(value, min, max),
  );

const IsHash = (): PropertyDecorator =>
  Satisfies('isHash', 'a portable data hash', (value) => typeof value === 'string' && isHash(value));

class CapacityShape implements Required<Resources> {
  @IsAmount() vcpus!: number;
  @IsAmount() ram!: number;
  @IsWhole(0) gpus!: number;
}

class MachineShape {
  @Nested(CapacityShape) capacity!: CapacityShape;
  @IsLineList() partitions!: string[];
}

class SlurmShape {
  @NestedList(MachineShape) nodes!: MachineShape[];
}

class KubernetesShape {
  @NestedList(MachineShape) nodes!: MachineShape[];
  @IsLineList() features!: string[];
}

class SwarmShape {
  @IsLine() id!: string;
  @IsBoolean() manager!: boolean;
}

export class OfferShape extends MachineShape implements Required<Offer> {
  @IsLine() name!: string;
  @Omittable() @IsLineList() abilities!: string[];
  @Omittable() @Nested(SlurmShape) slurm!: SlurmShape;
  @Omittable() @Nested(KubernetesShape) kubernetes!: KubernetesShape;
  @Omittable() @Nested(SwarmShape) swarm!: SwarmShape;
}

export class ContentShape implements Required<Content> {
  @IsHash() hash!: string;
  @IsWhole(0) files!: number;
  @IsWhole(0) bytes!: number;
  @Omittable() @IsWhole(0) blockBytes!: number;
}

class UsageShape implements Required<ResourceUsage> {
  @Omittable() @IsAmount() cpuSeconds!: number;
  @Omittable() @IsAmount() peakVcpus!: number;
  @Omittable() @IsWhole(0) peakRam!: number;
  @Omittable() @IsWhole(0) bytesRead!: number;
  @Omittable() @IsWhole(0) bytesWritten!: number;
}

export class CompletionShape implements Required<Completion> {
  @IsWhole(-(2 ** 31)) exitCode!: number;
  @Nested(ContentShape) output!: ContentShape;
  @Nested(ContentShape) log!: ContentShape;
  @IsBoolean() outOfMemory!: boolean;
  @Omittable() @IsString() interference!: string;
  @Omittable() @IsString() rejected!: string;
  @Omittable() @Nested(UsageShape) usage!: UsageShape;
}

export class CancellationShape implements Required<Cancellation> {
  @IsIn(['stopped', 'failed', 'timed-out', 'executor-lost', 'executor-stopped']) cause!: CancelCause;
  @Omittable() @IsString() error!: string;
  @Omittable() @IsBoolean() jobFault!: boolean;
  @Omittable() @Nested(ContentShape) output!: ContentShape;
  @Omittable() @Nested(ContentShape) log!: ContentShape;
  @Omittable() @Nested(UsageShape) usage!: UsageShape;
}

class PortAddressShape {
  @IsWhole(0, 65535) port!: number;
  @IsIn(['tcp', 'udp']) protocol!: PortProtocol;
  @IsLine(300) address!: string;
}

export class PresenceShape implements Required<Presence> {
  @IsLine() host!: string;
  @IsLine(45) ip!: string;
  @NestedList(PortAddressShape) ports!: PortAddressShape[];
  @IsBoolean() ready!: boolean;
}
