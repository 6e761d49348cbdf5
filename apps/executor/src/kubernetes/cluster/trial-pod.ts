import { randomText, type Settings } from '@reprise/platform';
import { ApiRefusal, ClusterApi } from '../api/cluster-api';
import { podSpec } from '../helper/pod-spec';
import { PodSettings } from '../pods/pod-settings';

export interface PodTrial {
  server: string;
  namespace: string;
  /** Why the API server would not create the pod. */
  refusal?: { status: number; message: string };
}

/**
 * Asks whether the cluster would create an isolated pod, by a dry run. That tries the credentials, the namespace, the
 * right to create pods and the admission rules. Throws if a setting is wrong, or the API server does not answer.
 */
export async function tryPod(settings: Settings): Promise<PodTrial> {
  const name = `reprise-trial-${randomText(10)}`;
  const body = podSpec({ name, owner: name, network: 'none' }, new PodSettings(settings));
  const api = new ClusterApi(settings);
  const place = { server: api.config.getCurrentCluster()?.server ?? '', namespace: api.namespace };
  try {
    await api.call((core, namespace) => core.createNamespacedPod({ namespace, body, dryRun: 'All' }));
    return place;
  } catch (error) {
    if (!(error instanceof ApiRefusal)) throw error;
    return { ...place, refusal: { status: error.status, message: error.message } };
  }
}
