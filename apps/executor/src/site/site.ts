import fs from 'node:fs/promises';
import path from 'node:path';
import { credentialOf } from '@reprise/bus';
import { uuidOf, type Offer } from '@reprise/domain';
import {
  ifMissing,
  ProcessLock,
  randomText,
  writeAtomically,
  type Running,
  type Settings,
} from '@reprise/platform';
import { HOSTNAME } from '../engine/sandbox';
import type { Engine } from '../engine/engine';
import { setStagedTime } from '../mounts/host-files';
import { gpusOf, offerOf } from './offer';

const HOSTS = `127.0.0.1\tlocalhost ${HOSTNAME}\n::1\tlocalhost\n`;

export const workFolderOf = (settings: Settings): string =>
  settings.required('REPRISE_WORK_DIR', "a folder of this executor's own, which its Docker engine can mount");

/** This executor's place on its host: its lasting identity, its folders, and what it offers. */
export class Site implements Running {
  readonly jobs: string;
  readonly cache: string;
  readonly hostsFile: string;
  /** For `tmp` mounts in RAM that must outlive the process, because they hold output. */
  readonly ramJobs: string;

  private constructor(
    /** Labels what was made on the engine from this folder. */
    readonly uuid: string,
    /** Whom it speaks as. The same, unless the folder has had another credential or serves a Slurm job. */
    readonly executor: string,
    readonly offer: Offer,
    readonly gpus: string[],
    readonly gatewayUrl: string,
    readonly root: string,
    private readonly lock: ProcessLock,
  ) {
    this.jobs = path.join(root, 'jobs');
    this.cache = path.join(root, 'cache');
    this.hostsFile = path.join(root, 'hosts');
    this.ramJobs = path.join('/dev/shm', `reprise-${uuid}`);
  }

  /** @param onBehalfOf The executor, if this folder is only one of many that work for it. */
  static async open(settings: Settings, engine: Engine, onBehalfOf?: string): Promise<Site> {
    const gatewayUrl = settings.required('REPRISE_URL', 'the URL of the gateway');
    const folder = workFolderOf(settings);
    const offer = offerOf(settings, engine);
    const enrolled = onBehalfOf ? undefined : credentialOf(settings)?.executor;
    // What containers write is open to all, so this folder is what keeps the host's other users out.
    await fs.mkdir(folder, { recursive: true });
    await fs.chmod(folder, 0o700);
    const root = await fs.realpath(folder);
    const lock = await ProcessLock.take(path.join(root, 'lock'), `Another executor is using ${root}`);

    const idFile = path.join(root, 'id');
    const known = await fs.readFile(idFile, 'utf8').catch(ifMissing);
    const uuid = known ?? enrolled ?? uuidOf(settings.cluster, 'executor', randomText(15));
    if (!known) await writeAtomically(idFile, uuid);

    const site = new Site(
      uuid,
      onBehalfOf ?? enrolled ?? uuid,
      offer,
      gpusOf(settings),
      gatewayUrl,
      root,
      lock,
    );
    await Promise.all([site.jobs, site.cache].map((inner) => fs.mkdir(inner, { recursive: true })));
    await fs.writeFile(site.hostsFile, HOSTS);
    await fs.chmod(site.hostsFile, 0o644);
    await setStagedTime(site.hostsFile);
    return site;
  }

  async stop(): Promise<void> {
    await fs.rmdir(this.ramJobs).catch(() => undefined);
    await this.lock.stop();
  }
}
