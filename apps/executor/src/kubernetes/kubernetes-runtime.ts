import fs from 'node:fs/promises';
import path from 'node:path';
import { Injectable } from '@nestjs/common';
import { ABILITIES, type Feature, type Offer } from '@reprise/domain';
import { ifMissing, Settings } from '@reprise/platform';
import { Identity } from '../config/identity';
import { maxLogBytesOf } from '../config/settings';
import { removeTree } from '../config/work-folder';
import { outputLimits } from '../outputs/limits';
import type { ContainerRuntime } from '../runtime/runtime';
import type { Sandbox, SandboxContext } from '../runtime/sandbox';
import { InputCache } from '../staging/input-cache';
import { StagingArea } from '../staging/staging-area';
import { ClusterApi } from './api/cluster-api';
import { ClusterCapacity } from './cluster/cluster-capacity';
import { Isolation } from './cluster/isolation';
import { PodImages } from './cluster/pod-images';
import { Helper } from './helper/helper';
import { Pods } from './pods/pods';
import { PodSandbox, type PodLimits } from './sandbox/pod-sandbox';
import { PodSetup } from './sandbox/pod-setup';

/** Runs each job as a pod. The executor may be in the cluster or outside it. */
@Injectable()
export class KubernetesRuntime implements ContainerRuntime {
  readonly checks = { kubernetes: (): Promise<void> => this.pods.check() };
  private readonly partitions: string[];
  private readonly limits: PodLimits;

  constructor(
    readonly images: PodImages,
    private readonly api: ClusterApi,
    private readonly pods: Pods,
    private readonly capacity: ClusterCapacity,
    private readonly isolation: Isolation,
    private readonly setup: PodSetup,
    private readonly staging: StagingArea,
    private readonly inputCache: InputCache,
    private readonly identity: Identity,
    settings: Settings,
  ) {
    this.partitions = settings.list('REPRISE_EXECUTOR_PARTITIONS');
    this.limits = { output: outputLimits(settings), logBytes: maxLogBytesOf(settings) };
  }

  /** Pods run on while the API server is away, so this gives the last that is known, and the lease is kept. */
  offer(): Promise<Offer> {
    const { partitions } = this;
    const { total, nodes } = this.capacity.current();
    const features: Feature[] = this.isolation.isOffered ? ['isolation'] : [];
    return Promise.resolve({
      name: this.identity.name,
      capacity: total,
      partitions,
      abilities: [...ABILITIES],
      kubernetes: { nodes: nodes.map((capacity) => ({ capacity, partitions })), features },
    });
  }

  sandbox(context: SandboxContext): Sandbox {
    const pod = this.pods.handle(context.name);
    return new PodSandbox(context, pod, new Helper(this.api, pod), this.setup, this.limits);
  }

  async list(): Promise<string[]> {
    const staged = (await fs.readdir(this.staging.ramJobs).catch(ifMissing)) ?? [];
    return [...this.pods.names().filter((name) => !this.isolation.probes.has(name)), ...staged];
  }

  async remove(name: string): Promise<void> {
    await removeTree(path.join(this.staging.ramJobs, name));
    await this.pods.remove(name);
  }

  prune(): Promise<void> {
    return this.inputCache.trim();
  }
}
