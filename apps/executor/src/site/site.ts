import fs from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { uuidOf, type Offer } from '@reprise/domain';
import {
  ifMissing,
  ProcessLock,
  randomText,
  SettingError,
  writeAtomically,
  type Running,
  type Settings,
} from '@reprise/platform';
import { HOSTNAME } from '../engine/sandbox';
import type { Engine } from '../engine/engine';

const HOSTS = `127.0.0.1\tlocalhost ${HOSTNAME}\n::1\tlocalhost\n`;

/** This executor's place on its host: its lasting identity, its folders, and what it offers. */
export class Site implements Running {
  readonly jobs: string;
  readonly cache: string;
  readonly hostsFile: string;
  /** For `tmp` mounts in RAM that must outlive the process, because they hold output. */
  readonly ramJobs: string;

  private constructor(
    readonly uuid: string,
    readonly offer: Offer,
    readonly gatewayUrl: string,
    root: string,
    private readonly lock: ProcessLock,
  ) {
    this.jobs = path.join(root, 'jobs');
    this.cache = path.join(root, 'cache');
    this.hostsFile = path.join(root, 'hosts');
    this.ramJobs = path.join('/dev/shm', `reprise-${uuid}`);
  }

  static async open(settings: Settings, engine: Engine): Promise<Site> {
    const gatewayUrl = settings.required('REPRISE_URL', 'the URL of the gateway');
    const folder = settings.required(
      'REPRISE_WORK_DIR',
      "a folder of this executor's own, which its Docker engine can mount",
    );
    const offer = offerOf(settings, engine);
    // What containers write is open to all, so this folder is what keeps the host's other users out.
    await fs.mkdir(folder, { recursive: true });
    await fs.chmod(folder, 0o700);
    const root = await fs.realpath(folder);
    const lock = await ProcessLock.take(path.join(root, 'lock'), `Another executor is using ${root}`);

    const idFile = path.join(root, 'id');
    const known = await fs.readFile(idFile, 'utf8').catch(ifMissing);
    const uuid = known ?? uuidOf(settings.cluster, 'executor', randomText(15));
    if (!known) await writeAtomically(idFile, uuid);

    const site = new Site(uuid, offer, gatewayUrl, root, lock);
    await Promise.all([site.jobs, site.cache].map((inner) => fs.mkdir(inner, { recursive: true })));
    await fs.writeFile(site.hostsFile, HOSTS);
    await fs.chmod(site.hostsFile, 0o644);
    return site;
  }

  async stop(): Promise<void> {
    await fs.rmdir(this.ramJobs).catch(() => undefined);
    await this.lock.stop();
  }
}

function offerOf(settings: Settings, { info, address }: Engine): Offer {
  if (info.OSType !== 'linux')
    throw new SettingError(
      `Docker at ${address} runs ${info.OSType} containers, and Reprise runs Linux ones.`,
    );
  if (!info.MemoryLimit || !info.CpuCfsQuota) {
    throw new SettingError(
      `Docker at ${address} cannot enforce memory and CPU limits. A rootless engine needs cgroup v2, with the cpu and memory controllers delegated.`,
    );
  }
  return {
    name: settings.optional('REPRISE_EXECUTOR_NAME') ?? os.hostname(),
    capacity: {
      vcpus: settings.number('REPRISE_EXECUTOR_VCPUS', info.NCPU),
      ram: settings.bytes('REPRISE_EXECUTOR_RAM', info.MemTotal),
      gpus: settings.number('REPRISE_EXECUTOR_GPUS', 0),
    },
    partitions: settings.list('REPRISE_EXECUTOR_PARTITIONS'),
  };
}
