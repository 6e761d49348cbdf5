import { execFileSync } from 'node:child_process';
import { describe, expect, it } from 'vitest';
import { willNeverRun, readCluster, readJobs } from './listings';
import { allocationFor, jobEnvironment, scriptFor } from './submission';

const GiB = 2 ** 30;
const SINFO = `n1|short*|8|16640|(null)
n1|long|8|16640|(null)
n2|long|8|16640|(null)
n2|short*|8|16640|(null)
g1|gpu|32|65792|gpu:a100:4(S:0,1),gpu:2,mps:200
`;

describe("Slurm's listings", () => {
  it('count a node once, less what a job itself takes, and keep one of each kind', () => {
    expect(readCluster(SINFO, [])).toEqual({
      capacity: { vcpus: 48, ram: 96 * GiB, gpus: 6 },
      nodes: [
        { capacity: { vcpus: 8, ram: 16 * GiB, gpus: 0 }, partitions: ['long', 'short'] },
        { capacity: { vcpus: 32, ram: 64 * GiB, gpus: 6 }, partitions: ['gpu'] },
      ],
      partitions: ['gpu', 'long', 'short'],
      defaultPartition: 'short',
    });
  });

  it('can be held to some partitions', () => {
    expect(readCluster(SINFO, ['long'])).toMatchObject({
      capacity: { vcpus: 16, gpus: 0 },
      partitions: ['long'],
      defaultPartition: undefined,
    });
  });

  it("leave out others' jobs, and tell a wait that cannot end", () => {
    const jobs = readJobs(
      '7|PENDING|Resources||me|a\n8|RUNNING|None|n1|(null)|b|me\n9|PENDING|PartitionTimeLimit||me|c\n',
      'me',
    );
    expect(jobs.map((job) => [job.id, job.name, willNeverRun(job)])).toEqual([
      ['7', 'a', false],
      ['9', 'c', true],
    ]);
  });
});

describe('a pending job', () => {
  const isHopeless = (reason) => willNeverRun({ state: 'PENDING', reason });

  it('will never run if it is itself outside a limit, or is not allowed', () => {
    const reasons = `MaxMemPerLimit PartitionConfig PartitionTimeLimit AccountNotAllowed QOSNotAllowed InvalidQOS
      QOSMaxCpuPerJobLimit QOSMaxWallDurationPerJobLimit QOSMaxMemoryPerJob QOSMaxMemoryPerNode QOSMaxGRESMinutesPerJob
      QOSMinGRES QOSMinCpuNotSatisfied AssocMaxMemPerNode AssocMaxBillingPerJob DependencyNeverSatisfied`;
    expect(reasons.split(/\s+/).filter((reason) => !isHopeless(reason))).toEqual([]);
  });

  it('waits if other jobs, a node or an administrator hold it back', () => {
    const reasons = `Priority Resources PartitionDown PartitionNodeLimit JobHeldAdmin QOSGrpCpuLimit AssocGrpGRES
      QOSMaxCpuPerUserLimit QOSMaxNodePerUserLimit QOSMaxJobsPerUserLimit MaxNodePerAccount AssocMaxJobsLimit`;
    expect(reasons.split(/\s+/).filter(isHopeless)).toEqual([]);
  });
});

describe('a submission', () => {
  const allocation = (resources, partitions = [], maxRunTime = 0) =>
    allocationFor(
      { resources: { vcpus: 1, ram: GiB, gpus: 0, ...resources }, partitions, maxRunTime },
      readCluster(SINFO, []),
      10,
    ).join(' ');

  it('rounds up, and goes to the default partition', () => {
    expect(allocation({ vcpus: 1.5, ram: 1000 }, [], 61)).toBe(
      '--partition=short --cpus-per-task=2 --mem=257M --time=12',
    );
  });

  it('goes only to partitions that have a node for it', () => {
    expect(allocation({ gpus: 2 })).toBe('--partition=gpu --cpus-per-task=1 --mem=1280M --gres=gpu:2');
    expect(allocation({}, ['elsewhere', 'long', 'gpu'])).toMatch(/^--partition=long,gpu /);
    expect(() => allocation({ vcpus: 9 }, ['long'])).toThrow('none of its partitions has a node');
  });

  it("has none of the services' secrets", () => {
    const kept = { PATH: '/bin', REPRISE_URL: 'u', REPRISE_EXECUTOR_TOKEN: 't' };
    const secrets = {
      REPRISE_SECRET_KEY: 'k',
      REPRISE_TOKEN: 't',
      REPRISE_MONGODB_URL: 'm',
      AWS_SECRET_ACCESS_KEY: 'a',
    };
    expect(jobEnvironment({ ...kept, ...secrets })).toEqual(kept);
  });

  it('keeps each word of its command as it is', () => {
    const word = `it's "$HOME" \`id\` é`;
    expect(execFileSync('sh', { input: scriptFor(['printf', '%s', word]), encoding: 'utf8' })).toBe(word);
  });
});
