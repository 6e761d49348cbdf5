import type { Api } from '@reprise/client';
import { kindOf } from '@reprise/domain';
import { sleep } from '@reprise/platform';
import type { NodeRecord } from '@reprise/replies';
import { connect } from '../connection/connect';
import { counted, formatBytes } from '../terminal/format';
import type { CommonOptions } from '../terminal/options';
import { print, printJson, printTable, say } from '../terminal/output';

export type ListOptions = CommonOptions & { all?: boolean; at?: string };
export type DrainOptions = CommonOptions & { reason?: string; wait?: boolean };

const NODES = '/v1/nodes';
const POLL_MS = 500;

const containerCount = ({ containers }: NodeRecord): number => containers.locked + containers.running;

async function list({ http }: Api, query = {}): Promise<NodeRecord[]> {
  return (await http.json<{ items: NodeRecord[] }>('GET', NODES, { query })).items;
}

/** The path of the executor that has this UUID or name. */
async function pathOf(api: Api, node: string): Promise<string> {
  if (kindOf(node) === 'executor') return `${NODES}/${node}`;
  const uuids = (await list(api)).filter(({ name }) => name === node).map(({ uuid }) => uuid);
  if (uuids.length === 0) throw new Error(`No executor is called ${node}.`);
  if (uuids.length > 1)
    throw new Error(`${uuids.length} executors are called ${node}. Give one of ${uuids.join(', ')}.`);
  return `${NODES}/${uuids[0]}`;
}

export async function listNodes(options: ListOptions): Promise<void> {
  const nodes = await list(connect(options), { include_revoked: options.all, as_of: options.at });
  if (options.json) return printJson(nodes);
  printTable([
    ['EXECUTOR', 'NAME', 'STATE', 'CONTAINERS', 'CPUS', 'MEMORY', 'GPUS', 'PARTITIONS', 'NOTE'],
    ...nodes.map((node) => [
      node.uuid,
      node.name,
      node.state,
      String(containerCount(node)),
      `${node.load.vcpus}/${node.capacity.vcpus}`,
      `${formatBytes(node.load.ram)}/${formatBytes(node.capacity.ram)}`,
      `${node.load.gpus}/${node.capacity.gpus}`,
      node.partitions.join(',') || '-',
      [
        node.backend === 'slurm' && 'Slurm',
        node.backend === 'kubernetes' && 'Kubernetes',
        node.swarm && 'in a swarm',
        node.drain_reason,
      ]
        .filter(Boolean)
        .join('; '),
    ]),
  ]);
}

export async function addNode(name: string, options: CommonOptions): Promise<void> {
  const node = await connect(options).http.json<NodeRecord & { token: string }>('POST', NODES, {
    json: { name },
  });
  if (options.json) return printJson(node);
  say(`enrolled ${name}; give it this as REPRISE_EXECUTOR_TOKEN`);
  print(node.token);
}

export async function drainNode(name: string, options: DrainOptions): Promise<void> {
  const api = connect(options);
  const path = await pathOf(api, name);
  let node = await api.http.json<NodeRecord>('POST', `${path}/drain`, { json: { reason: options.reason } });
  if (containerCount(node) > 0)
    say(`${node.name} gets no new work, and still has ${counted(containerCount(node), 'container')}`);
  while (options.wait && containerCount(node) > 0) {
    await sleep(POLL_MS);
    node = await api.http.json<NodeRecord>('GET', path);
  }
  if (options.json) printJson(node);
  else if (containerCount(node) === 0) say(`${node.name} is drained`);
}

export async function undrainNode(name: string, options: CommonOptions): Promise<void> {
  const api = connect(options);
  report(await api.http.json('POST', `${await pathOf(api, name)}/undrain`), options);
}

export async function revokeNode(name: string, options: CommonOptions): Promise<void> {
  const api = connect(options);
  report(await api.http.json('DELETE', await pathOf(api, name)), options);
}

function report(node: NodeRecord, { json }: CommonOptions): void {
  if (json) printJson(node);
  else say(`${node.name} is ${node.state}`);
}
