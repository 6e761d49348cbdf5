import fs from 'node:fs/promises';
import path from 'node:path';
import { Injectable } from '@nestjs/common';
import { persistently } from '@reprise/client';
import type { RegistryCredentials } from '@reprise/domain';
import { awaitAll, messageOf, randomText, Settings, type Teardown } from '@reprise/platform';
import { RegistryError, serverAddressOf, type RegistryImage } from '@reprise/registries';
import { jobGraceSecondsOf } from '../../config/settings';
import { removeTree, WorkFolder } from '../../config/work-folder';
import { checkReference } from '../../runtime/image-answers';
import { JobFault } from '../../runtime/job-fault';
import { workingDirOf, type LocalImage } from '../../runtime/local-image';
import type { SandboxContext } from '../../runtime/sandbox';
import { rethrowMountError } from '../../staging/mount-errors';
import type { Staged } from '../../staging/staged';
import { Stager } from '../../staging/stager';
import { StagingArea } from '../../staging/staging-area';
import { ClusterApi, statusOf } from '../api/cluster-api';
import { Isolation } from '../cluster/isolation';
import { PodImages } from '../cluster/pod-images';
import { sendInputs } from '../files/send-inputs';
import { Volumes } from '../files/volumes';
import type { Helper } from '../helper/helper';
import { jobScripts } from '../helper/job-scripts';
import { memoryOf, podSpec, type JobPlan } from '../helper/pod-spec';
import type { Pod } from '../pods/pod';
import { PodSettings } from '../pods/pod-settings';
import { JOB, stateOf } from '../pods/pod-state';
import { Pods } from '../pods/pods';
import { commandOf, groupOf, localImageOf } from './command';

/** The words in which a node refuses a container that no node would take. */
const JOB_FAULT =
  /no (users|groups) found|\/etc\/(passwd|group): no such file|unable to find (user|group)|chdir to cwd|not a directory|file name too long|too many (levels of symbolic )?links|mkdir .*: read-only file system|inside \/proc/i;

/** Stages a job's files, creates its pod, and copies the files into it. */
@Injectable()
export class PodSetup {
  private readonly graceSeconds: number;

  constructor(
    private readonly api: ClusterApi,
    private readonly pods: Pods,
    private readonly podSettings: PodSettings,
    private readonly images: PodImages,
    private readonly isolation: Isolation,
    private readonly stager: Stager,
    private readonly area: StagingArea,
    private readonly workFolder: WorkFolder,
    settings: Settings,
  ) {
    this.graceSeconds = jobGraceSecondsOf(settings);
  }

  /** Leaves the job's container waiting for the order to start. `teardown` gets what has to be released. */
  async create(
    context: SandboxContext,
    pod: Pod,
    helper: Helper,
    teardown: Teardown,
  ): Promise<{ volumes: Volumes; unisolated: boolean }> {
    const { job, inputs, signal } = context;
    const { internet } = job.spec.reach;
    const isEnforced = !internet && (await this.isolation.isEnforced(signal));
    const login = await context.requestLogin();
    const { image, facts } = await this.describeImage(context, login);
    const local = localImageOf(image.id, facts);
    const [volumes, secrets] = await awaitAll([
      this.stage(context, teardown, local),
      job.spec.secretEnvironment ? inputs.secretEnvironment(job.container) : Promise.resolve({}),
    ]);
    await checkRedirections(volumes.staged);
    const scripts = jobScripts(commandOf(job, facts, secrets, [...volumes.staged.layout.sources.keys()]));

    const workingDir = workingDirOf(job, local);
    await this.startPod(context, pod, login, {
      container: job.container,
      image: image.pullable,
      workingDir,
      group: groupOf(facts),
      resources: job.resources,
      storage: await volumes.storage(workingDir, memoryOf(job.resources)),
      pullSecret: login && `${pod.name}-${randomText(6)}`,
      graceSeconds: this.graceSeconds,
    });
    await sendInputs(helper, volumes, scripts, signal);
    const isIsolated = isEnforced && (await this.isolation.confirm(helper, signal));
    return { volumes, unisolated: !internet && !isIsolated };
  }

  /** Stages the files again, because output may refer to them, and the executor's folder may not have been kept. */
  async resume(context: SandboxContext, teardown: Teardown): Promise<Volumes> {
    await removeTree(path.join(this.workFolder.jobFolder(context.name), 'mounts'));
    await removeTree(path.join(this.area.ramJobs, context.name));
    return this.stage(context, teardown, undefined);
  }

  private async stage(
    context: SandboxContext,
    teardown: Teardown,
    image: LocalImage | undefined,
  ): Promise<Volumes> {
    const staged = await this.stager.stage({
      ...context,
      teardown,
      adopting: false,
      image: Promise.resolve(image),
    });
    return Volumes.of(staged, { root: this.workFolder.root, ram: this.area.ramJobs });
  }

  private async describeImage(
    { job, signal }: SandboxContext,
    login?: RegistryCredentials,
  ): Promise<RegistryImage> {
    const { image } = job.spec;
    try {
      return await persistently(() => this.images.describe(image, login), {
        forMs: this.podSettings.pullMs,
        signal,
      });
    } catch (error) {
      if (!(error instanceof RegistryError)) throw error;
      throw new Error(
        `The image ${image.pullable ?? image.id} cannot be run on Kubernetes: ${error.message}`,
        { cause: error },
      );
    }
  }

  private async startPod(
    { job, signal, reportActivity }: SandboxContext,
    pod: Pod,
    login: RegistryCredentials | undefined,
    plan: JobPlan,
  ): Promise<void> {
    const network = job.spec.reach.internet ? 'internet' : 'none';
    const spec = podSpec({ name: pod.name, owner: this.pods.owner, network }, this.podSettings, plan);
    await pod.create(spec, reportActivity, signal).catch((error: unknown) => {
      if (statusOf(error) === undefined) throw error;
      throw new Error(`Kubernetes refused its pod: ${messageOf(error)}`, { cause: error });
    });
    if (login) await this.createPullSecret(pod, plan, login);

    await pod
      .untilStarted(reportActivity, signal, (sentence) => JOB_FAULT.test(sentence))
      .catch(rethrowStartError);
    reportActivity(null);
    const ended = stateOf(pod.latest, JOB).terminated;
    if (ended)
      rethrowStartError(
        new Error(
          `Its container could not start: ${ended.message ?? `${ended.reason}, with code ${ended.exitCode}`}`,
        ),
      );
  }

  /** The pod owns the secret, so Kubernetes deletes the two together. */
  private async createPullSecret(
    pod: Pod,
    { image, pullSecret }: JobPlan,
    login: RegistryCredentials,
  ): Promise<void> {
    const auths = {
      [serverAddressOf(checkReference(image).registry)]: {
        username: login.username,
        password: login.password,
      },
    };
    const owner = { apiVersion: 'v1', kind: 'Pod', name: pod.name, uid: pod.latest.metadata?.uid ?? '' };
    const body = {
      metadata: { name: pullSecret, ownerReferences: [owner] },
      type: 'kubernetes.io/dockerconfigjson',
      stringData: { '.dockerconfigjson': JSON.stringify({ auths }) },
    };
    await this.api.call((core, namespace) => core.createNamespacedSecret({ namespace, body }));
  }
}

/** Refuses a stream that is to go to a folder. */
async function checkRedirections({ stdout, stderr }: Staged): Promise<void> {
  for (const file of [stdout, stderr]) if (file) await fs.appendFile(file, '').catch(rethrowMountError);
}

function rethrowStartError(error: unknown): never {
  throw error instanceof Error && JOB_FAULT.test(error.message) ? new JobFault(error.message) : error;
}
