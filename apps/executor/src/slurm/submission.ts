import type { Job } from '@reprise/contracts';
import { RESOURCE_NAMES } from '@reprise/domain';
import type { Environment } from '@reprise/platform';
import { OVERHEAD_MIB, type Cluster } from './listings';

/** What a job gets of the executor's environment. Anything else may be a secret of the services beside it. */
const PASSED_ON = [
  /^(PATH|HOME|XDG_RUNTIME_DIR|LD_LIBRARY_PATH|NODE_EXTRA_CA_CERTS|SSL_CERT_FILE|REGISTRY_AUTH_FILE|DOCKER_\w+|SBATCH_\w+|SLURM_(CONF|CONF_SERVER|JWT))$/,
  /^REPRISE_(URL|NATS_URL|EXECUTOR_TOKEN|CLUSTER_ID|LOG_LEVEL|WORK_DIR|SLURM_WORK_DIR|ARV_MOUNT|INTERNET_NETWORK)$/,
  /^REPRISE_(CACHE_BYTES|IMAGE_CACHE_BYTES|JOB_STOP_SECONDS|PULL_STALL_SECONDS|MAX_\w+)$/,
];

/** Tells a job that the `scancel` that follows comes from an orderly stop of its executor. */
export const EXECUTOR_STOP_SIGNAL = 'SIGUSR2';

export const jobEnvironment = (env: Environment): Environment =>
  Object.fromEntries(Object.entries(env).filter(([name]) => PASSED_ON.some((pattern) => pattern.test(name))));

export const scriptFor = (command: string[]): string =>
  `#!/bin/sh\nexec ${command.map((word) => `'${word.replaceAll("'", `'\\''`)}'`).join(' ')}\n`;

/** Of the partitions that have a node large enough: those that the job names, or else Slurm's default, or else all. */
function partitionsFor(
  { resources, partitions: wanted }: Pick<Job, 'resources' | 'partitions'>,
  cluster: Cluster,
): string[] {
  const suitable = new Set(
    cluster.nodes
      .filter(({ capacity }) => RESOURCE_NAMES.every((name) => resources[name] <= capacity[name]))
      .flatMap(({ partitions }) => partitions),
  );
  if (wanted.length > 0) return wanted.filter((name) => suitable.has(name));
  const { defaultPartition: usual } = cluster;
  return usual !== undefined && suitable.has(usual) ? [usual] : [...suitable];
}

/** What to ask of Slurm. Its time limit also covers staging and saving, which `marginMinutes` is for. */
export function allocationFor(
  job: Pick<Job, 'resources' | 'partitions' | 'maxRunTime'>,
  cluster: Cluster,
  marginMinutes: number,
): string[] {
  const { vcpus, ram, gpus } = job.resources;
  const partitions = partitionsFor(job, cluster);
  if (partitions.length === 0) throw new Error('none of its partitions has a node that is large enough');
  return [
    `--partition=${partitions.join()}`,
    `--cpus-per-task=${Math.max(Math.ceil(vcpus), 1)}`,
    `--mem=${Math.ceil(ram / 2 ** 20) + OVERHEAD_MIB}M`,
    ...(gpus > 0 ? [`--gres=gpu:${gpus}`] : []),
    ...(job.maxRunTime > 0 ? [`--time=${Math.ceil(job.maxRunTime / 60 + marginMinutes)}`] : []),
  ];
}
