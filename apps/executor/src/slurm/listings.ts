import { NO_RESOURCES, plusResources, type Resources } from '@reprise/domain';

/** What `sinfo --Node` and `squeue` are asked to print. */
export const NODE_FORMAT = '%N|%P|%c|%m|%G';
export const JOB_FORMAT = '%i|%T|%r|%N|%k|%j|%P';

/** What a job's own process takes, besides its container. */
export const OVERHEAD_MIB = 256;

export interface Machine {
  /** What a container can have of the machine. */
  capacity: Resources;
  partitions: string[];
}

export interface Cluster {
  /** The sum of all the nodes. */
  capacity: Resources;
  /** One for each kind of node. */
  nodes: Machine[];
  partitions: string[];
  defaultPartition: string | undefined;
}

export interface SlurmJob {
  id: string;
  name: string;
  state: string;
  /** Why the job is pending. */
  reason: string;
  node: string;
  /** The one that it ran in, once it has a node. */
  partition: string;
}

const ENDED = /^(BOOT_FAIL|CANCELLED|COMPLETED|DEADLINE|FAILED|NODE_FAIL|OUT_OF_MEMORY|PREEMPTED|TIMEOUT)$/;
/**
 * The reasons for pending that waiting does not cure: the job itself is outside a limit, or is not allowed. A limit
 * on a user, an account or a group clears as other jobs end. `PartitionNodeLimit` is also given while nodes are down.
 */
const PERMANENT_REASONS = [
  /^(BadConstraints|DependencyNeverSatisfied|MaxMemPerLimit|Partition(Config|TimeLimit))$/,
  /^(Invalid(Account|QOS)|(Account|QOS)NotAllowed)$/,
  /^(Assoc|QOS)Max\w+Per(Job|Node)(Limit)?$/,
  /^QOSMin\w+$/,
  // `squeue` prints a sentence in place of AccountNotAllowed and QOSNotAllowed.
  /^Job's (account|QOS) not (permitted|known)/,
];

export const hasEnded = ({ state }: SlurmJob): boolean => ENDED.test(state);

export const willNeverRun = ({ state, reason }: SlurmJob): boolean =>
  state === 'PENDING' && PERMANENT_REASONS.some((pattern) => pattern.test(reason));

/** Slurm gives this reason at submission, and often an exact one a few seconds later. */
export const hasVagueReason = ({ reason }: SlurmJob): boolean => reason === 'PartitionConfig';

const rowsOf = (listing: string): string[][] =>
  listing.split('\n').flatMap((line) => (line.trim() ? [line.trim().split('|')] : []));

/** From generic resources such as `gpu:a100:4(S:0-1),mps:200`. */
function gpusIn(resources: string): number {
  const counts = resources
    .replace(/\(.*?\)/g, '')
    .split(',')
    .map((resource) => /^gpu:(?:.+:)?(\d+)$/.exec(resource)?.[1]);
  return counts.reduce((sum, count) => sum + Number(count ?? 0), 0);
}

/** A node is listed once for each of its partitions. With `only`, other partitions are left out. */
export function readCluster(listing: string, only: string[]): Cluster {
  const machines = new Map<string, Machine>();
  let defaultPartition: string | undefined;
  for (const [node = '', listed = '', cpus, mebibytes, resources = ''] of rowsOf(listing)) {
    const partition = listed.replace(/\*$/, '');
    if (only.length > 0 && !only.includes(partition)) continue;
    if (partition !== listed) defaultPartition = partition;
    const ram = Math.max(Number(mebibytes) - OVERHEAD_MIB, 0) * 2 ** 20;
    const capacity = { vcpus: Number(cpus), ram, gpus: gpusIn(resources) };
    machines.set(node, {
      capacity,
      partitions: [...(machines.get(node)?.partitions ?? []), partition].sort(),
    });
  }
  const all = [...machines.values()];
  return {
    capacity: all.map(({ capacity }) => capacity).reduce(plusResources, NO_RESOURCES),
    nodes: [...new Map(all.map((machine) => [JSON.stringify(machine), machine])).values()],
    partitions: [...new Set(all.flatMap(({ partitions }) => partitions))].sort(),
    defaultPartition,
  };
}

/** The jobs that have `owner` as their comment. */
export function readJobs(listing: string, owner: string): SlurmJob[] {
  return rowsOf(listing).flatMap(
    ([id = '', state = '', reason = '', node = '', comment, name = '', partition = '']) =>
      comment === owner ? [{ id, name, state, reason, node, partition }] : [],
  );
}
