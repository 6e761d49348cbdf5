import path from 'node:path';
import { Injectable } from '@nestjs/common';
import { isWithin } from '@reprise/domain';
import { awaitAll, Settings, type Teardown } from '@reprise/platform';
import { WorkFolder } from '../../config/work-folder';
import { JobFault } from '../../runtime/job-fault';
import type { SandboxContext } from '../../runtime/sandbox';
import { rethrowMountError } from '../../staging/mount-errors';
import type { Staged } from '../../staging/staged';
import { Stager } from '../../staging/stager';
import { StagingArea } from '../../staging/staging-area';
import type { DockerContainer } from '../engine/container';
import { DockerHost } from '../host/docker-host';
import { Gpus } from '../host/gpus';
import { Images } from '../images/images';
import { InstanceSetup } from '../instances/instance-setup';
import { JobNetworking } from '../network/job-networking';
import { createOptions } from './create-options';
import { StandardStreams } from './streams';
import { findHidingVolume, findHidingVolumeInImage } from './volumes';

function refuse(reason: string | undefined): void {
  if (reason) throw new JobFault(reason);
}

/** Gets a job's image, mounts, network and GPUs, and creates its container from them. */
@Injectable()
export class ContainerSetup {
  private readonly maxProcesses: number;

  constructor(
    private readonly images: Images,
    private readonly stager: Stager,
    private readonly networking: JobNetworking,
    private readonly instances: InstanceSetup,
    private readonly gpus: Gpus,
    private readonly host: DockerHost,
    private readonly workFolder: WorkFolder,
    private readonly area: StagingArea,
    settings: Settings,
  ) {
    this.maxProcesses = Math.floor(settings.number('REPRISE_MAX_PROCESSES', 8192, 8));
  }

  /** `teardown` gets what has to be released when the job is over. */
  async create(
    context: SandboxContext,
    container: DockerContainer,
    teardown: Teardown,
  ): Promise<{ staged: Staged; streams: StandardStreams }> {
    const { job, inputs } = context;
    const { hosting } = job.spec;
    const fetching = this.images.ensure(job.spec.image, context, teardown);
    const [image, staged, secretEnvironment] = await awaitAll([
      fetching,
      this.stager.stage({ ...context, teardown, adopting: false, image: fetching.catch(() => undefined) }),
      job.spec.secretEnvironment ? inputs.secretEnvironment(job.container) : Promise.resolve({}),
    ]);
    const streams = teardown.add(await StandardStreams.open(staged).catch(rethrowMountError));
    const { mounts, access } = hosting
      ? await this.instances.prepare(hosting, context, staged)
      : { mounts: staged.mounts, access: await this.networking.connect(context, teardown) };

    const targets = hosting ? undefined : [...staged.layout.sources.keys()];
    const { isPodman } = container.engine;
    if (targets && isPodman) refuse(await findHidingVolumeInImage(container, image, targets, this.host.uuid));
    const { maxProcesses } = this;
    const plan = { job, owner: this.host.uuid, image, mounts, access, stdin: streams.hasInput, maxProcesses };
    await this.gpus.assign(job.resources.gpus, (gpus) =>
      container.create(createOptions({ ...plan, secretEnvironment, gpus }, container.engine), (source) =>
        this.isOwn(source),
      ),
    );
    if (targets && !isPodman) refuse(await findHidingVolume(container, image.volumes, targets));
    return { staged, streams };
  }

  /** For a container that an earlier process created: finds its mounts, and holds its inputs and network again. */
  async resume(context: SandboxContext, teardown: Teardown): Promise<Staged> {
    const { hosting } = context.job.spec;
    const staged = await this.stager.stage({
      ...context,
      teardown,
      adopting: true,
      image: Promise.resolve(undefined),
    });
    if (hosting) await this.instances.resume(hosting, context);
    else await this.networking.connect(context, teardown);
    return staged;
  }

  /** Whether the executor made a host path. An operator's volume is not its own, and a `keep` mount takes no label. */
  private isOwn(source: string): boolean {
    const { root } = this.workFolder;
    return (
      [root, this.area.ramJobs].some((folder) => isWithin(source, folder)) &&
      !isWithin(source, path.join(root, 'keep'))
    );
  }
}
