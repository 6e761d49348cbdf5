import type { V1Toleration } from '@kubernetes/client-node';
import { SettingError, type Settings } from '@reprise/platform';

const NODE_ARCHITECTURES: Partial<Record<string, string>> = { x64: 'amd64', ppc64: 'ppc64le' };

/** What the operator says about pods. docs/kubernetes.md describes each setting. */
export class PodSettings {
  readonly helperImage: string;
  readonly isolation: 'network-policy' | 'runtime-class' | 'link-down';
  readonly isolatedRuntimeClass: string | undefined;
  readonly allowsUnisolated: boolean;
  readonly platform: { os: string; architecture: string };
  readonly nodeSelector: Record<string, string>;
  readonly tolerations: V1Toleration[];
  readonly runtimeClass: string | undefined;
  readonly priorityClass: string | undefined;
  readonly serviceAccount: string | undefined;
  readonly pullSecrets: string[];
  readonly gpuResource: string;
  readonly pendingMs: number;
  readonly pullMs: number;
  readonly lostNodeSeconds: number;

  constructor(settings: Settings) {
    this.helperImage = settings.optional('REPRISE_KUBERNETES_HELPER_IMAGE') ?? 'busybox:1.37.0-musl';
    this.isolation = settings.choice(
      'REPRISE_KUBERNETES_ISOLATION',
      'network-policy',
      'runtime-class',
      'link-down',
    );
    this.isolatedRuntimeClass =
      this.isolation === 'runtime-class'
        ? settings.required(
            'REPRISE_KUBERNETES_ISOLATED_RUNTIME_CLASS',
            'the RuntimeClass whose pods have no network',
          )
        : undefined;
    this.allowsUnisolated = settings.choice('REPRISE_KUBERNETES_UNISOLATED', 'refuse', 'allow') === 'allow';
    const architecture = settings.optional('REPRISE_KUBERNETES_ARCHITECTURE');
    this.platform = {
      os: 'linux',
      architecture: architecture ?? NODE_ARCHITECTURES[process.arch] ?? process.arch,
    };
    this.nodeSelector = {
      ...Object.fromEntries(settings.list('REPRISE_KUBERNETES_NODE_SELECTOR').map(parseLabel)),
      'kubernetes.io/os': this.platform.os,
      'kubernetes.io/arch': this.platform.architecture,
    };
    this.tolerations = settings.list('REPRISE_KUBERNETES_TOLERATIONS').map(parseToleration);
    this.runtimeClass = settings.optional('REPRISE_KUBERNETES_RUNTIME_CLASS');
    this.priorityClass = settings.optional('REPRISE_KUBERNETES_PRIORITY_CLASS');
    this.serviceAccount = settings.optional('REPRISE_KUBERNETES_SERVICE_ACCOUNT');
    this.pullSecrets = settings.list('REPRISE_KUBERNETES_PULL_SECRETS');
    this.gpuResource = settings.optional('REPRISE_KUBERNETES_GPU_RESOURCE') ?? 'nvidia.com/gpu';
    this.pendingMs = settings.number('REPRISE_KUBERNETES_PENDING_SECONDS', 900, 1) * 1000;
    this.pullMs = settings.number('REPRISE_KUBERNETES_PULL_SECONDS', 120) * 1000;
    this.lostNodeSeconds = Math.ceil(settings.number('REPRISE_KUBERNETES_LOST_NODE_SECONDS', 60));
  }
}

function parseLabel(text: string): [string, string] {
  const [, key, value = ''] = /^([\w./-]+)=([\w.-]*)$/.exec(text) ?? [];
  if (key !== undefined) return [key, value];
  throw new SettingError(
    `REPRISE_KUBERNETES_NODE_SELECTOR must list labels as key=value, but has "${text}".`,
  );
}

function parseToleration(text: string): V1Toleration {
  const [, key, value, effect] =
    /^([\w./-]+)(?:=([\w.-]*))?(?::(NoSchedule|PreferNoSchedule|NoExecute))?$/.exec(text) ?? [];
  if (key !== undefined) return { key, operator: value === undefined ? 'Exists' : 'Equal', value, effect };
  throw new SettingError(
    `REPRISE_KUBERNETES_TOLERATIONS must list taints as key, key=value or key=value:Effect, but has "${text}".`,
  );
}
