import type { V1ContainerState, V1Pod, V1PodCondition } from '@kubernetes/client-node';

// What a pod's status means, in words for the job's user.

/** The names of a pod's containers. */
export const JOB = 'job';
export const HELPER = 'helper';

/** The reasons for which a container waits while all goes well. */
const ORDINARY_WAITS = ['ContainerCreating', 'PodInitializing'];
const PULL_FAILURE = /Image|Registry|Signature/;

export const stateOf = (pod: V1Pod, container: string): V1ContainerState =>
  pod.status?.containerStatuses?.find(({ name }) => name === container)?.state ?? {};

const conditionOf = (pod: V1Pod, wanted: string): V1PodCondition | undefined =>
  pod.status?.conditions?.find(({ type }) => type === wanted);

const withDetail = (sentence: string, detail: string | undefined): string =>
  detail?.trim() ? `${sentence}: ${detail.trim().replace(/\.$/, '')}.` : `${sentence}.`;

/** Why a pod is of no more use, whatever its job does; undefined while it is sound. */
export function whyLost(pod: V1Pod, isGone: boolean): string | undefined {
  const node = `the node ${pod.spec?.nodeName}`;
  const { phase, reason, message } = pod.status ?? {};
  if (phase === 'Failed' && reason)
    return withDetail(
      `Its pod was ${reason === 'Evicted' ? 'evicted' : `ended (${reason})`} by ${node}`,
      message,
    );
  if (isGone || pod.metadata?.deletionTimestamp) {
    const disruption = conditionOf(pod, 'DisruptionTarget');
    switch (disruption?.status === 'True' ? disruption.reason : undefined) {
      case undefined:
        return 'Its pod was deleted.';
      case 'EvictionByEvictionAPI':
        return `Its pod was evicted from ${node}.`;
      case 'DeletionByTaintManager':
      case 'DeletionByPodGC':
        return `Its pod was removed, because ${node} was lost or taken out of service.`;
      default:
        return withDetail(`Its pod was removed from ${node}`, disruption?.message);
    }
  }
  const helper = stateOf(pod, HELPER).terminated;
  return helper && withDetail(`Its pod's helper container ended on ${node}`, helper.message ?? helper.reason);
}

export interface Wait {
  /** `node`: the pod has none. `failure`: its node cannot start a container, and keeps trying. */
  kind: 'node' | 'failure' | 'ordinary';
  sentence: string;
}

/** What a pod waits for; undefined once all of its containers have started. */
export function waitOf(pod: V1Pod): Wait | undefined {
  const node = pod.spec?.nodeName;
  if (!node)
    return {
      kind: 'node',
      sentence: withDetail('Its pod has no node yet', conditionOf(pod, 'PodScheduled')?.message),
    };

  const waiting = (pod.spec?.containers ?? [])
    .map(({ name, image }) => ({ image, state: stateOf(pod, name) }))
    .filter(({ state }) => !state.running && !state.terminated);
  for (const { image, state } of waiting) {
    const { reason, message } = state.waiting ?? {};
    if (reason === undefined || ORDINARY_WAITS.includes(reason)) continue;
    const failed = PULL_FAILURE.test(reason) ? `pull the image ${image}` : 'create its container';
    return {
      kind: 'failure',
      sentence: withDetail(`The node ${node} cannot ${failed} (${reason})`, message),
    };
  }
  return waiting.length > 0
    ? { kind: 'ordinary', sentence: `The node ${node} is pulling its image or starting its pod.` }
    : undefined;
}
