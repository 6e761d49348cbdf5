import { Injectable, type OnModuleInit } from '@nestjs/common';
import type { V1Pod } from '@kubernetes/client-node';
import { Background, messageOf, SettingError } from '@reprise/platform';
import { WorkFolder } from '../../config/work-folder';
import { ClusterApi, isOutage } from '../api/cluster-api';
import { nameOf, WatchedList } from '../api/watched-list';
import { deletePod, Pod } from './pod';
import { PodSettings } from './pod-settings';

export const Labels = {
  /** The UUID of the executor's work folder. */
  executor: 'reprise/executor',
  container: 'reprise/container',
  /** `none`, `internet` or `probe`. The operator's NetworkPolicies select by it. */
  network: 'reprise/network',
};

/** A pod that outlasts its grace period by this much is on a node that will not confirm its end. */
const OVERDUE_MS = 30_000;

/** This executor's pods, those of its earlier processes included. One watch serves them all. */
@Injectable()
export class Pods implements OnModuleInit {
  readonly owner: string;
  private readonly watched: WatchedList<V1Pod>;

  constructor(
    private readonly api: ClusterApi,
    private readonly settings: PodSettings,
    private readonly background: Background,
    workFolder: WorkFolder,
  ) {
    this.owner = workFolder.uuid;
    const labelSelector = `${Labels.executor}=${this.owner}`;
    this.watched = new WatchedList(api, {
      path: `/api/v1/namespaces/${api.namespace}/pods`,
      labelSelector,
      list: (core, namespace) => core.listNamespacedPod({ namespace, labelSelector }),
    });
  }

  async onModuleInit(): Promise<void> {
    await this.watched.load().catch((error: unknown) => {
      if (isOutage(error)) throw error;
      throw new SettingError(`The executor cannot list pods in ${this.api.namespace}: ${messageOf(error)}`);
    });
    // A restart would not cure an outage of the API server, so it fails only `check`.
    this.background.keepRunning('Watching pods', (signal) => this.watched.follow(signal), { probed: false });
  }

  /** Throws if the API server does not answer. */
  check(): Promise<void> {
    const { failure } = this.watched;
    return failure === undefined ? Promise.resolve() : Promise.reject(new Error(failure));
  }

  /** This call neither creates nor looks up anything. */
  handle(name: string): Pod {
    return new Pod(name, this.api, this.watched, this.settings);
  }

  names(): string[] {
    return this.watched.all().map(nameOf);
  }

  /**
   * Does not wait for the pod to go. Its node confirms that first, or Kubernetes would give the pod's resources to
   * another pod which that node then refuses.
   */
  async remove(name: string): Promise<void> {
    const { deletionTimestamp: dueAt, deletionGracePeriodSeconds: grace = Infinity } =
      this.watched.get(name)?.metadata ?? {};
    if (dueAt && Date.now() - new Date(dueAt).getTime() > OVERDUE_MS) await deletePod(this.api, name, 0);
    else if (grace > 1) await deletePod(this.api, name, 1);
  }
}
