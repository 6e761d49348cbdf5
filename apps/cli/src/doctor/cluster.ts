import { messageOf, SettingError } from '@reprise/platform';
import { tryPod } from '../stack/services';
import { failed, ok, warning, type Finding } from './finding';
import type { Setup } from './setup';

type PodTrial = Awaited<ReturnType<typeof tryPod>>;

export const CLUSTER_IS_SILENT = 'Check the server in KUBECONFIG, and the way to it.';

/** Stands for the engine's check on an executor for Kubernetes. */
export async function checkCluster({ settings }: Setup): Promise<Finding> {
  try {
    return judgeCluster(await tryPod(settings));
  } catch (error) {
    if (error instanceof SettingError) throw error;
    return failed(messageOf(error), CLUSTER_IS_SILENT);
  }
}

export function judgeCluster({ server, namespace, refusal }: PodTrial): Finding {
  if (!refusal) return ok(`Kubernetes at ${server} accepts pods in the namespace ${namespace}.`);
  const detail = `Kubernetes at ${server} refuses a pod: ${refusal.message}`;
  if (refusal.status === 401) return failed(detail, 'Renew the credentials in KUBECONFIG.');
  if (refusal.status === 404)
    return failed(
      detail,
      `Run "kubectl create namespace ${namespace}", or correct REPRISE_KUBERNETES_NAMESPACE.`,
    );
  if (refusal.message.includes('exceeded quota'))
    return warning(detail, 'Jobs wait until the quota has room. Raise it if that takes too long.');
  return failed(detail, 'Compare the permissions and the settings with those in docs/kubernetes.md.');
}
