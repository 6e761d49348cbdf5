import { Injectable, type OnModuleInit } from '@nestjs/common';
import type { KubernetesObject, V1Node, V1ResourceQuota } from '@kubernetes/client-node';
import type { Resources } from '@reprise/domain';
import { Background, Logger, messageOf, SettingError, Settings } from '@reprise/platform';
import { ClusterApi, statusOf } from '../api/cluster-api';
import { WatchedList, type ListSource } from '../api/watched-list';
import { PodSettings } from '../pods/pod-settings';
import { capacityOf, type Capacity, type ClusterFacts } from './capacity';

/** Follows the nodes and the namespace's quotas, as far as the executor may read them. */
@Injectable()
export class ClusterCapacity implements OnModuleInit {
  private nodes: WatchedList<V1Node> | undefined;
  private quotas: WatchedList<V1ResourceQuota> | undefined;
  private readonly stated: Pick<ClusterFacts, 'total' | 'addedNode'>;

  constructor(
    private readonly api: ClusterApi,
    private readonly podSettings: PodSettings,
    private readonly background: Background,
    private readonly log: Logger,
    settings: Settings,
  ) {
    this.stated = {
      total: statedAmounts(settings, 'REPRISE_EXECUTOR'),
      addedNode: statedAmounts(settings, 'REPRISE_KUBERNETES_NODE'),
    };
  }

  async onModuleInit(): Promise<void> {
    [this.nodes, this.quotas] = await Promise.all([
      this.follow('nodes', { path: '/api/v1/nodes', list: (core) => core.listNode() }),
      this.follow('quotas', {
        path: `/api/v1/namespaces/${this.api.namespace}/resourcequotas`,
        list: (core, namespace) => core.listNamespacedResourceQuota({ namespace }),
      }),
    ]);
    const { total } = this.current();
    if (!this.nodes && (total.vcpus === 0 || total.ram === 0))
      throw new SettingError(
        'The executor may not list nodes, and no quota limits both CPUs and memory. Set REPRISE_EXECUTOR_VCPUS and REPRISE_EXECUTOR_RAM.',
      );
  }

  current(): Capacity {
    return capacityOf(
      { ...this.stated, nodes: this.nodes?.all(), quotas: this.quotas?.all() ?? [] },
      this.podSettings,
    );
  }

  private async follow<T extends KubernetesObject>(
    kind: string,
    source: ListSource<T>,
  ): Promise<WatchedList<T> | undefined> {
    const list = new WatchedList(this.api, source);
    try {
      await list.load();
    } catch (error) {
      if (statusOf(error) !== 403) throw error;
      this.log.info(`The capacity does not follow the cluster's ${kind}`, { cause: messageOf(error) });
      return undefined;
    }
    this.background.keepRunning(`Watching ${kind}`, (signal) => list.follow(signal), { probed: false });
    return list;
  }
}

function statedAmounts(settings: Settings, prefix: string): Partial<Resources> {
  const [vcpus, ram, gpus] = [`${prefix}_VCPUS`, `${prefix}_RAM`, `${prefix}_GPUS`];
  if (!Number.isInteger(settings.number(gpus, 0)))
    throw new SettingError(`${gpus} must be a whole number of devices, but is "${settings.optional(gpus)}".`);
  return {
    ...(settings.optional(vcpus) && { vcpus: settings.number(vcpus, 0) }),
    ...(settings.optional(ram) && { ram: settings.bytes(ram, 0) }),
    ...(settings.optional(gpus) && { gpus: settings.number(gpus, 0) }),
  };
}
