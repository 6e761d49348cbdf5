import { execFile } from 'node:child_process';
import path from 'node:path';
import { Injectable } from '@nestjs/common';
import { unavailable } from '@reprise/domain';
import { codeOf, Settings, type Environment } from '@reprise/platform';
import { Identity } from '../config/identity';
import { JOB_FORMAT, NODE_FORMAT, readCluster, readJobs, type Cluster, type SlurmJob } from './listings';
import { EXECUTOR_STOP_SIGNAL, jobEnvironment, scriptFor } from './submission';

const COMMAND_MS = 120_000;
const PROGRAM = [process.execPath, path.join(__dirname, 'job-main.js')];

/** A job is never run again, and two of one name never run together: either could start a container twice. */
const ALWAYS = [
  '--parsable',
  '--no-requeue',
  '--dependency=singleton',
  '--nodes=1',
  '--ntasks=1',
  '--export=ALL',
];
/** The submitting host's folders need not exist on a node. */
const DEFAULTS = ['--chdir=/', '--output=/dev/null'];

/** Slurm's own commands, for this executor's jobs. */
@Injectable()
export class SlurmCommands {
  private readonly env: Environment;
  private readonly options: string[];
  private readonly partitions: string[];

  constructor(
    private readonly identity: Identity,
    settings: Settings,
  ) {
    this.env = jobEnvironment(settings.env);
    this.options = settings.optional('REPRISE_SLURM_OPTIONS')?.split(/\s+/) ?? [];
    this.partitions = settings.list('REPRISE_EXECUTOR_PARTITIONS');
  }

  async cluster(): Promise<Cluster> {
    const cluster = readCluster(
      await this.run('sinfo', ['--noheader', '--Node', `--format=${NODE_FORMAT}`]),
      this.partitions,
    );
    const unknown = this.partitions.find((name) => !cluster.partitions.includes(name));
    if (unknown)
      throw new Error(
        `REPRISE_EXECUTOR_PARTITIONS names ${unknown}, and Slurm has no node in such a partition.`,
      );
    return cluster;
  }

  /** This executor's jobs, with those that have ended, for as long as Slurm remembers them. */
  async jobs(): Promise<SlurmJob[]> {
    const listing = await this.run('squeue', [
      '--noheader',
      '--me',
      '--all',
      '--states=all',
      `--format=${JOB_FORMAT}`,
    ]);
    return readJobs(listing, this.identity.uuid);
  }

  /** Gives the job's id. `args` are for the program that runs on the node. */
  async submit(name: string, allocation: string[], args: string[]): Promise<string> {
    const executor = this.identity.uuid;
    const ours = [...ALWAYS, ...allocation, `--job-name=${name}`, `--comment=${executor}`];
    const output = await this.run(
      'sbatch',
      [...DEFAULTS, ...this.options, ...ours],
      scriptFor([...PROGRAM, executor, ...args]),
    );
    const id = /^\d+/m.exec(output)?.[0];
    if (!id) throw new Error(`sbatch gave no job id: ${output.trim()}`);
    return id;
  }

  async cancel(ids: string[]): Promise<void> {
    await this.run('scancel', ['--quiet', ...ids]);
  }

  /** Tells running jobs that they are about to be cancelled because the executor is stopping. */
  async signalExecutorStop(ids: string[]): Promise<void> {
    if (ids.length === 0) return;
    const options = [
      '--quiet',
      '--batch',
      '--state=RUNNING',
      `--signal=${EXECUTOR_STOP_SIGNAL.slice('SIG'.length)}`,
    ];
    // A job that is not told is cancelled all the same.
    await this.run('scancel', [...options, ...ids]).catch(() => undefined);
  }

  isUp(): Promise<boolean> {
    return this.run('scontrol', ['ping']).then(
      (output) => /\bUP\b/.test(output),
      () => false,
    );
  }

  private run(command: string, args: string[], input = ''): Promise<string> {
    return new Promise((resolve, reject) => {
      const options = { env: this.env, timeout: COMMAND_MS, maxBuffer: 2 ** 28 };
      const child = execFile(command, args, options, (error, stdout, stderr) => {
        if (!error) return resolve(stdout);
        const output = stderr.trim().replaceAll('\n', '; ') || `${command} failed`;
        if (codeOf(error) === 'ENOENT') return reject(new Error(`${command} is not on the PATH.`));
        // These two only read, so their failure means that Slurm is away, and not that this process is broken.
        reject(command === 'sinfo' || command === 'squeue' ? unavailable(output) : new Error(output));
      });
      child.stdin?.on('error', () => undefined).end(input);
    });
  }
}
