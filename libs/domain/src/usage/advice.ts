import type { Resources } from '../containers/run-spec';
import type { ResourceUsage } from '../containers/resource-usage';

const MIB = 2 ** 20;
const LEAST_SUGGESTED_RAM = 128 * MIB;
/** Another input may need more than this run's. */
const RAM_HEADROOM = 1.5;
/** Memory is over-requested if it is this many times the peak, and if the suggestion would free this much. */
const EXCESS_RAM = { times: 4, bytes: 1024 * MIB };
/** A shorter run says too little about how many CPUs the command can use. */
const LEAST_SECONDS_FOR_CPUS = 10;
/** One busy thread and its helpers measure a little over one CPU. */
const CPU_TOLERANCE = 0.15;

/** A container that has ended. */
export interface MeasuredRun {
  resources: Pick<Resources, 'vcpus' | 'ram'>;
  usage?: ResourceUsage;
  seconds: number;
  outOfMemory: boolean;
  /** It exited with 0, and nothing interfered. Any other run may have ended before it needed the most. */
  isWhole: boolean;
}

/** What to ask for next time. A member is absent if there is no reason to change it. */
export type Suggestion = Partial<Pick<Resources, 'vcpus' | 'ram'>>;

/** The next amount in the series 1, 1.5, 2, 3, 4, 6 … MiB. */
function roundedUp(bytes: number): number {
  const step = Math.max(2 ** Math.floor(Math.log2(bytes)) / 2, MIB);
  return Math.ceil(bytes / step) * step;
}

/** A kill shows only that the limit was too low, and not by how much. */
export const ramAfterKill = (limit: number): number => roundedUp(Math.max(2 * limit, 64 * MIB));

export function suggestResources({
  resources,
  usage,
  seconds,
  outOfMemory,
  isWhole,
}: MeasuredRun): Suggestion {
  if (outOfMemory) return { ram: ramAfterKill(resources.ram) };
  if (!isWhole || !usage) return {};
  const ram = lessRam(resources.ram, usage);
  const vcpus = seconds >= LEAST_SECONDS_FOR_CPUS ? fewerCpus(resources.vcpus, usage) : undefined;
  return { ...(ram && { ram }), ...(vcpus && { vcpus }) };
}

function lessRam(asked: number, { peakRam }: ResourceUsage): number | undefined {
  if (peakRam === undefined || asked < EXCESS_RAM.times * peakRam) return undefined;
  const enough = roundedUp(Math.max(RAM_HEADROOM * peakRam, LEAST_SUGGESTED_RAM));
  return asked - enough >= EXCESS_RAM.bytes ? enough : undefined;
}

function fewerCpus(asked: number, { peakVcpus }: ResourceUsage): number | undefined {
  if (peakVcpus === undefined) return undefined;
  const enough = Math.max(Math.ceil(peakVcpus - CPU_TOLERANCE), 1);
  return enough <= asked / 2 ? enough : undefined;
}
