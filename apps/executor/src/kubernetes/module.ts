import path from 'node:path';
import type { Settings } from '@reprise/platform';
import { Registries } from '@reprise/registries';
import type { WorkFolder } from '../config/work-folder';
import type { RuntimeModule } from '../runtime/runtime';
import { InputCache } from '../staging/input-cache';
import { KeepMounts } from '../staging/keep-mounts';
import { Stager } from '../staging/stager';
import { StagingArea } from '../staging/staging-area';
import { ClusterApi } from './api/cluster-api';
import { ClusterCapacity } from './cluster/cluster-capacity';
import { Isolation } from './cluster/isolation';
import { PodImages } from './cluster/pod-images';
import { KubernetesRuntime } from './kubernetes-runtime';
import { PodSettings } from './pods/pod-settings';
import { Pods } from './pods/pods';
import { PodSetup } from './sandbox/pod-setup';

export async function kubernetesModule(settings: Settings, workFolder: WorkFolder): Promise<RuntimeModule> {
  // Pods get copies, so nothing that is staged has to be in this host's RAM, and none of it is mounted.
  const staging = await StagingArea.open(workFolder, path.join(workFolder.root, 'ram'), () =>
    Promise.resolve([]),
  );
  const values = [staging, new PodSettings(settings), new ClusterApi(settings), new Registries(settings)];
  return {
    kind: 'container',
    runtime: KubernetesRuntime,
    providers: [
      ...values.map((useValue) => ({ provide: useValue.constructor, useValue })),
      ...[InputCache, KeepMounts, Stager, Pods, ClusterCapacity, Isolation, PodImages, PodSetup],
    ],
    controllers: [],
  };
}
