import type { V1Container, V1Pod, V1PodSpec, V1Toleration } from '@kubernetes/client-node';
import type { Resources } from '@reprise/domain';
import { HOSTNAME } from '../../staging/staging-area';
import type { PodSettings } from '../pods/pod-settings';
import { HELPER, JOB } from '../pods/pod-state';
import { Labels } from '../pods/pods';
import { helperMain, UNTIL_READY } from './helper-scripts';
import { JOB_MAIN } from './job-scripts';
import { BUSYBOX, PRIVATE, SHARED } from './layout';

/** It asks for no CPU, so that a job can have all of a node's. */
export const HELPER_RESOURCES = {
  requests: { vcpus: 0, ram: 16 * 2 ** 20 },
  limits: { vcpus: 0.5, ram: 128 * 2 ** 20 },
};
/** With less than this, a container cannot start. */
const MIN_RAM = 16 * 2 ** 20;
const LOST_NODE_TAINTS = ['node.kubernetes.io/not-ready', 'node.kubernetes.io/unreachable'];

export interface PodIdentity {
  name: string;
  owner: string;
  network: 'none' | 'internet' | 'probe';
}

/** The volumes behind a job's mounts. */
export interface Storage {
  volumes: NonNullable<V1PodSpec['volumes']>;
  helperMounts: NonNullable<V1Container['volumeMounts']>;
  jobMounts: NonNullable<V1Container['volumeMounts']>;
  /** Paths in the helper that must exist when the job's container is created. A folder's ends with a slash. */
  placeholders: string[];
  /** What the helper is to write to volumes in RAM, which counts against its own memory. */
  ramBytes: number;
}

export interface JobPlan {
  container: string;
  /** By digest. */
  image: string;
  workingDir: string;
  /** The group in the image's USER, if that is a number. The kubelet passes on only the user. */
  group?: number;
  resources: Resources;
  storage: Storage;
  /** The secret that will hold a user's credentials for the image's registry. */
  pullSecret?: string;
  graceSeconds: number;
}

const NO_STORAGE: Storage = { volumes: [], helperMounts: [], jobMounts: [], placeholders: [], ramBytes: 0 };

export const memoryOf = ({ ram }: Resources): number => Math.ceil(Math.max(ram, MIN_RAM));

/** Kubernetes replaces `$(NAME)` and `$$` in a container's command. */
const literally = (words: string[]): string[] => words.map((word) => word.replaceAll('$', () => '$$'));

const amountsOf = ({ vcpus, ram }: Omit<Resources, 'gpus'>): Record<string, string> => ({
  cpu: `${Math.ceil(Math.round(vcpus * 1e6) / 1e3)}m`,
  memory: String(ram),
});

/** The taints that a job's pod tolerates for as long as it runs. */
export const tolerationsFor = (settings: PodSettings, hasGpus: boolean): V1Toleration[] => [
  ...settings.tolerations,
  ...(hasGpus ? [{ key: settings.gpuResource, operator: 'Exists', effect: 'NoSchedule' }] : []),
];

/** A pod with a helper container and, given a `plan`, a job's container. It holds no secret, command or variable of the job's. */
export function podSpec({ name, owner, network }: PodIdentity, settings: PodSettings, plan?: JobPlan): V1Pod {
  const isolated = network === 'none';
  const storage = plan?.storage ?? NO_STORAGE;
  const tolerationSeconds = settings.lostNodeSeconds;
  return {
    metadata: {
      name,
      labels: {
        'app.kubernetes.io/managed-by': 'reprise',
        [Labels.executor]: owner,
        [Labels.network]: network,
        ...(plan && { [Labels.container]: plan.container }),
        // A service mesh's proxy would be a way to the network.
        'sidecar.istio.io/inject': 'false',
      },
      annotations: {
        'linkerd.io/inject': 'disabled',
        'cluster-autoscaler.kubernetes.io/safe-to-evict': 'false',
        'karpenter.sh/do-not-disrupt': 'true',
        ...(plan && { 'kubectl.kubernetes.io/default-container': JOB }),
      },
    },
    spec: {
      restartPolicy: 'Never',
      automountServiceAccountToken: false,
      enableServiceLinks: false,
      hostname: HOSTNAME,
      // `Default` is the node's resolver, which does not know the cluster's services.
      ...(isolated
        ? { dnsPolicy: 'None', dnsConfig: { nameservers: ['127.0.0.1'] } }
        : { dnsPolicy: 'Default' }),
      terminationGracePeriodSeconds: Math.max(plan?.graceSeconds ?? 0, 1),
      securityContext: { seccompProfile: { type: 'RuntimeDefault' } },
      runtimeClassName: (isolated ? settings.isolatedRuntimeClass : undefined) ?? settings.runtimeClass,
      priorityClassName: settings.priorityClass,
      serviceAccountName: settings.serviceAccount,
      imagePullSecrets: [plan?.pullSecret ?? [], settings.pullSecrets]
        .flat()
        .map((secret) => ({ name: secret })),
      nodeSelector: settings.nodeSelector,
      tolerations: [
        // A probe may have to run on a cluster whose nodes all have GPUs.
        ...tolerationsFor(settings, !plan || plan.resources.gpus > 0),
        ...LOST_NODE_TAINTS.map((key) => ({
          key,
          operator: 'Exists',
          effect: 'NoExecute',
          tolerationSeconds,
        })),
      ],
      volumes: [{ name: 'private', emptyDir: {} }, { name: 'shared', emptyDir: {} }, ...storage.volumes],
      // The kubelet starts them in this order.
      containers: [
        helperContainer(settings, storage, isolated && settings.isolation === 'link-down'),
        ...(plan ? [jobContainer(settings, plan)] : []),
      ],
    },
  };
}

function helperContainer(settings: PodSettings, storage: Storage, linksDown: boolean): V1Container {
  const { requests, limits } = HELPER_RESOURCES;
  const withInputs = ({ vcpus, ram }: typeof limits): Record<string, string> =>
    amountsOf({ vcpus, ram: ram + storage.ramBytes });
  return {
    name: HELPER,
    image: settings.helperImage,
    imagePullPolicy: 'IfNotPresent',
    command: literally(['sh', '-c', helperMain(linksDown), HELPER, ...storage.placeholders]),
    lifecycle: { postStart: { exec: { command: ['sh', '-c', UNTIL_READY] } } },
    terminationMessagePolicy: 'FallbackToLogsOnError',
    resources: { requests: withInputs(requests), limits: withInputs(limits) },
    securityContext: {
      // It reads what the job has written, as whichever user.
      runAsUser: 0,
      capabilities: { drop: ['ALL'], add: ['DAC_OVERRIDE', ...(linksDown ? ['NET_ADMIN'] : [])] },
      allowPrivilegeEscalation: false,
      readOnlyRootFilesystem: true,
    },
    volumeMounts: [
      { name: 'private', mountPath: PRIVATE },
      { name: 'shared', mountPath: SHARED },
      ...storage.helperMounts,
    ],
  };
}

function jobContainer(
  settings: PodSettings,
  { image, workingDir, group, resources, storage }: JobPlan,
): V1Container {
  const amounts = {
    ...amountsOf({ vcpus: resources.vcpus, ram: memoryOf(resources) }),
    ...(resources.gpus > 0 && { [settings.gpuResource]: String(resources.gpus) }),
  };
  return {
    name: JOB,
    image,
    imagePullPolicy: 'IfNotPresent',
    command: literally([BUSYBOX, 'sh', '-c', JOB_MAIN]),
    workingDir,
    terminationMessagePolicy: 'FallbackToLogsOnError',
    // NVIDIA's runtime would otherwise give all of a node's GPUs to an image that asks for them.
    env: resources.gpus > 0 ? undefined : [{ name: 'NVIDIA_VISIBLE_DEVICES', value: 'void' }],
    resources: { requests: amounts, limits: amounts },
    securityContext: { runAsGroup: group, capabilities: { drop: ['MKNOD', 'NET_RAW'] } },
    volumeMounts: [{ name: 'shared', mountPath: SHARED, readOnly: true }, ...storage.jobMounts],
  };
}
