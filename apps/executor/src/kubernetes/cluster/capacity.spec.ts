import { expect, it } from 'vitest';
import { Settings } from '@reprise/platform';
import { parseQuantity } from '../api/quantity';
import { PodSettings } from '../pods/pod-settings';
import { capacityOf } from './capacity';

const GI = 2 ** 30;
const HELPER = 16 * 2 ** 20;

const node = (allocatable, { labels, ready = 'True', ...spec } = {}) => ({
  metadata: { labels: { 'kubernetes.io/os': 'linux', 'kubernetes.io/arch': 'arm64', ...labels } },
  spec,
  status: { allocatable, conditions: [{ type: 'Ready', status: ready }] },
});
const small = { cpu: '1900m', memory: '4Gi' };
const quota = (hard, more) => ({ spec: { hard, ...more } });

const capacityWith = (facts, env) =>
  capacityOf(
    { nodes: [], quotas: [], total: {}, addedNode: {}, ...facts },
    new PodSettings(new Settings({ REPRISE_KUBERNETES_ARCHITECTURE: 'arm64', ...env })),
  );

it('reads quantities', () => {
  const texts = ['2', '1500m', '1.5Gi', '3k', '1e3', '2E', '', '1 Gi', '1constructor'];
  expect(texts.map(parseQuantity)).toEqual([
    2,
    1.5,
    1.5 * GI,
    3000,
    1000,
    2e18,
    undefined,
    undefined,
    undefined,
  ]);
});

it('sums the nodes, and lists the kinds that no other surpasses', () => {
  const withGpus = node(
    { cpu: '4', memory: '8Gi', 'nvidia.com/gpu': '2' },
    { taints: [{ key: 'nvidia.com/gpu', effect: 'NoSchedule' }] },
  );
  const large = node({ cpu: '8', memory: '8Gi' });

  expect(capacityWith({ nodes: [withGpus, node(small), large, large] })).toEqual({
    total: { vcpus: 21.9, ram: 28 * GI - 4 * HELPER, gpus: 2 },
    nodes: [
      { vcpus: 8, ram: 8 * GI - HELPER, gpus: 0 },
      { vcpus: 4, ram: 8 * GI - HELPER, gpus: 2 },
    ],
  });
});

const taints = [{ key: 'team', value: 'a', effect: 'NoSchedule' }];

it.each([
  [{ ready: 'Unknown' }, {}, 0],
  [{ unschedulable: true }, {}, 0],
  [{ labels: { 'kubernetes.io/arch': 'amd64' } }, {}, 0],
  [{}, { REPRISE_KUBERNETES_NODE_SELECTOR: 'pool=batch' }, 0],
  [{ labels: { pool: 'batch' } }, { REPRISE_KUBERNETES_NODE_SELECTOR: 'pool=batch' }, 1],
  [{ taints }, {}, 0],
  [{ taints }, { REPRISE_KUBERNETES_TOLERATIONS: 'team=b' }, 0],
  [{ taints }, { REPRISE_KUBERNETES_TOLERATIONS: 'team=a:NoSchedule' }, 1],
  [{ taints }, { REPRISE_KUBERNETES_TOLERATIONS: 'team' }, 1],
])('a node with %j, under %j, counts %i times', (state, env, count) => {
  expect(capacityWith({ nodes: [node(small, state)] }, env).nodes).toHaveLength(count);
});

it('keeps within every quota that has no scope, with or without the nodes', () => {
  const quotas = [
    quota({ 'requests.cpu': '3', memory: '1Gi' }),
    quota({ 'limits.cpu': '1500m' }),
    quota({ cpu: '0' }, { scopes: ['BestEffort'] }),
  ];
  const room = { vcpus: 1, ram: GI - HELPER, gpus: 0 };

  expect(capacityWith({ nodes: [node(small)], quotas })).toEqual({ total: room, nodes: [room] });
  expect(capacityWith({ nodes: undefined, quotas })).toEqual({ total: room, nodes: [room] });
});

it("takes the operator's figures for a cluster that grows from no nodes", () => {
  const addedNode = { vcpus: 16, ram: 64 * GI };

  expect(capacityWith({ total: { vcpus: 100 }, addedNode })).toEqual({
    total: { vcpus: 100, ram: 64 * GI, gpus: 0 },
    nodes: [{ ...addedNode, gpus: 0 }],
  });
});

it.each([
  ['REPRISE_KUBERNETES_NODE_SELECTOR', 'pool'],
  ['REPRISE_KUBERNETES_TOLERATIONS', 'team:Never'],
])('refuses %s=%s by name', (name, value) => {
  expect(() => capacityWith({}, { [name]: value })).toThrow(new RegExp(`^${name} must .*"${value}"`));
});
