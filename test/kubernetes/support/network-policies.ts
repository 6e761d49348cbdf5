import fs from 'node:fs/promises';
import { sleep } from '@reprise/platform';
import { POD_NETWORK } from './layout';

const TABLE = 'ip policies';
const POLL_MS = 250;

const DIRECTIONS = [
  { type: 'Ingress', rules: 'ingress', peers: 'from', own: 'daddr', other: 'saddr' },
  { type: 'Egress', rules: 'egress', peers: 'to', own: 'saddr', other: 'daddr' },
];

const OPERATORS = {
  In: (value, values) => values.includes(value),
  NotIn: (value, values) => !values.includes(value),
  Exists: (value) => value !== undefined,
  DoesNotExist: (value) => value === undefined,
};

const selects = ({ matchLabels = {}, matchExpressions = [] }, { metadata: { labels = {} } }) =>
  Object.entries(matchLabels).every(([key, value]) => labels[key] === value) &&
  matchExpressions.every(({ key, operator, values }) => OPERATORS[operator](labels[key], values));

/** The conditions on the address `field` that a peer of a policy in `namespace` stands for. Any one is enough. */
function addressConditions({ ipBlock, podSelector = {}, namespaceSelector }, field, namespace, state) {
  if (ipBlock) {
    const except = (ipBlock.except ?? []).map((network) => `ip ${field} != ${network}`);
    return ipBlock.cidr.includes(':') ? [] : [[`ip ${field} ${ipBlock.cidr}`, ...except].join(' ')];
  }
  const namespaces = namespaceSelector
    ? state.namespaces.filter((each) => selects(namespaceSelector, each)).map(({ metadata }) => metadata.name)
    : [namespace];
  return state.pods
    .filter((pod) => namespaces.includes(pod.metadata.namespace) && selects(podSelector, pod))
    .map((pod) => `ip ${field} ${pod.status.podIP}`);
}

/** The conditions under which a connection in `direction` is allowed to `pod`. The empty one always holds. */
function allowedFor(pod, direction, state) {
  const { namespace } = pod.metadata;
  const policies = state.policies.filter(
    ({ metadata, spec }) =>
      metadata.namespace === namespace &&
      spec.policyTypes.includes(direction.type) &&
      selects(spec.podSelector, pod),
  );
  if (policies.length === 0) return [''];
  return policies
    .flatMap(({ spec }) => spec[direction.rules] ?? [])
    .flatMap((rule) => {
      const peers = rule[direction.peers]?.flatMap((peer) =>
        addressConditions(peer, direction.other, namespace, state),
      );
      const ports = rule.ports?.map(({ protocol, port }) => `${protocol.toLowerCase()} dport ${port}`);
      return (peers ?? ['']).flatMap((peer) => (ports ?? ['']).map((port) => `${peer} ${port}`));
    });
}

/** A packet must pass both chains. A pod whose address the API server does not have yet gets no connection. */
function rulesetOf(state) {
  const chains = DIRECTIONS.flatMap((direction) => [
    `chain ${direction.type} {`,
    'type filter hook forward priority filter',
    'ct state established,related accept',
    ...state.pods.flatMap((pod) =>
      allowedFor(pod, direction, state).map(
        (rest) => `ip ${direction.own} ${pod.status.podIP} ${rest} accept`,
      ),
    ),
    `ip ${direction.own} ${POD_NETWORK} drop`,
    '}',
  ]);
  return [`table ${TABLE}`, `delete table ${TABLE}`, `table ${TABLE} {`, ...chains, '}', ''].join('\n');
}

async function readState(cluster) {
  const [pods, namespaces, policies] = await Promise.all(
    [
      '/api/v1/pods?fieldSelector=status.phase!=Succeeded,status.phase!=Failed',
      '/api/v1/namespaces',
      '/apis/networking.k8s.io/v1/networkpolicies',
    ].map(async (route) => JSON.parse(await cluster.api(route)).items),
  );
  return { pods: pods.filter(({ status }) => status.podIP), namespaces, policies };
}

/**
 * The cluster's network plugin ignores NetworkPolicies, and no package has one that does not. Until `stop`, this
 * keeps each node's firewall in step with them. It knows IPv4 and single numbered ports.
 */
export function enforceNetworkPolicies(cluster) {
  const onNodes = (...command) => Promise.all(cluster.nodes.map((node) => node.run(...command)));
  let stopped = false;
  const enforcing = cluster.withFile(async (file) => {
    for (let applied; !stopped; await sleep(POLL_MS)) {
      const ruleset = rulesetOf(await readState(cluster));
      if (ruleset === applied) continue;
      await fs.writeFile(file, (applied = ruleset));
      await onNodes('nft', '--file', file);
    }
  });
  return {
    async stop() {
      stopped = true;
      await enforcing.finally(() => onNodes('nft', `table ${TABLE}; delete table ${TABLE}`));
    },
  };
}
