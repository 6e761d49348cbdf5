import { expect, it } from 'vitest';
import { Settings } from '@reprise/platform';
import { PodSettings } from '../pods/pod-settings';
import { podSpec } from './pod-spec';

function specWith({ env = {}, network = 'none', resources, placeholders = [] }) {
  return podSpec({ name: 'pod', owner: 'executor', network }, new PodSettings(new Settings(env)), {
    resources: { vcpus: 1, ram: 2 ** 30, gpus: 0, ...resources },
    storage: { volumes: [], helperMounts: [], jobMounts: [], placeholders, ramBytes: 0 },
    graceSeconds: 10,
  }).spec;
}

it('asks for exactly what the job was given, GPUs included', () => {
  const env = { REPRISE_KUBERNETES_GPU_RESOURCE: 'amd.com/gpu' };
  const { containers, tolerations } = specWith({ env, resources: { vcpus: 1.1, gpus: 2 } });
  const amounts = { cpu: '1100m', memory: '1073741824', 'amd.com/gpu': '2' };

  expect(containers[1].resources).toEqual({ requests: amounts, limits: amounts });
  expect(tolerations).toContainEqual({ key: 'amd.com/gpu', operator: 'Exists', effect: 'NoSchedule' });
});

it('hides the GPUs from a job that asked for none', () => {
  expect(specWith({}).containers[1].env).toEqual([{ name: 'NVIDIA_VISIBLE_DEVICES', value: 'void' }]);
});

it("keeps Kubernetes from expanding a mount's path", () => {
  expect(specWith({ placeholders: ['/a/$(HOME)'] }).containers[0].command.at(-1)).toBe('/a/$$(HOME)');
});

it('gives NET_ADMIN only to the helper of a pod whose links are to go down', () => {
  const added = (isolation, network) =>
    specWith({ env: { REPRISE_KUBERNETES_ISOLATION: isolation }, network }).containers.map(
      ({ securityContext }) => securityContext.capabilities.add?.includes('NET_ADMIN') ?? false,
    );

  expect(added('link-down', 'none')).toEqual([true, false]);
  expect(added('link-down', 'internet')).toEqual([false, false]);
  expect(added('network-policy', 'none')).toEqual([false, false]);
});
