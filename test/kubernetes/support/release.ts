import fs from 'node:fs';
import path from 'node:path';
import { execute } from '@reprise/local-servers';
import { randomText } from '@reprise/platform';
import { buildImages } from '../../deploy/support/images';
import { Client } from '../../support/client';
import { docker } from '../../support/docker';
import { CHECKOUT, folderWith, launch } from '../../support/processes';
import { cluster } from '.';

export const CHART = path.join(CHECKOUT, 'deploy/helm/reprise');

/** The images are large, so only this node gets them. Jobs can run on either. */
export const [SERVICES_NODE] = cluster.nodes;
const nodeSelector = { 'kubernetes.io/hostname': SERVICES_NODE.name };

export const valuesOptions = (...layers) =>
  layers.map((values) => `--values=${folderWith({ values: JSON.stringify(values) })}/values`);

/** Builds the three images and copies them to their node. Gives the values that use them. */
export async function importImages() {
  const { REPRISE_IMAGE, MONGODB_IMAGE, NATS_IMAGE } = await buildImages();
  const tag = randomText(8);
  const imported = async (name, reference) => {
    await cluster.importImage(docker, reference, [SERVICES_NODE], `localhost/${name}:${tag}`);
    return { repository: `localhost/${name}`, tag, pullPolicy: 'Never' };
  };
  const [image, mongodb, nats] = await Promise.all([
    imported('reprise', REPRISE_IMAGE),
    imported('mongodb', MONGODB_IMAGE),
    imported('nats', NATS_IMAGE),
  ]);
  // The node may have only two CPUs, and jobs need them.
  const placed = { nodeSelector, resources: { requests: { cpu: '50m', memory: '128Mi' } } };
  return {
    image,
    gateway: { ...placed, replicas: 1, service: { type: 'NodePort' } },
    core: placed,
    executor: placed,
    mongodb: { ...placed, image: mongodb },
    nats: { ...placed, image: nats },
  };
}

/** A release of the chart, in a namespace of its own that enforces the strictest Pod Security Standard. */
export class Release {
  static async prepare(name) {
    const namespace = await cluster.createNamespace();
    await cluster.kubectl('label', 'namespace', namespace, 'pod-security.kubernetes.io/enforce=restricted');
    return Object.assign(new Release(), { name, namespace, jobsNamespace: `${namespace}-${name}-jobs` });
  }

  get = (...args) => cluster.get('--namespace', this.namespace, ...args);

  /** Runs a command of `helm` on this release. Gives its exit code and output. */
  helm = (command, ...args) =>
    launch('helm', [command, this.name, ...args, '--namespace', this.namespace], { env: cluster.env }).ended;

  /** The cluster has no provisioner, so this makes the volumes that the chart's claims then get. */
  createVolumes(...owners) {
    const matchExpressions = [
      { key: 'kubernetes.io/hostname', operator: 'In', values: [SERVICES_NODE.name] },
    ];
    const volumeOf = (owner) => ({
      apiVersion: 'v1',
      kind: 'PersistentVolume',
      metadata: { name: `${this.namespace}-${owner}` },
      spec: {
        claimRef: { namespace: this.namespace, name: `${this.name}-${owner}` },
        capacity: { storage: '1Ti' },
        accessModes: ['ReadWriteOnce'],
        local: { path: fs.mkdtempSync(path.join(cluster.folder, 'volume-')) },
        nodeAffinity: { required: { nodeSelectorTerms: [{ matchExpressions }] } },
      },
    });
    return cluster.apply(...owners.map(volumeOf));
  }

  createSecrets(secrets) {
    return cluster.apply(
      ...Object.entries(secrets).map(([name, stringData]) => ({
        apiVersion: 'v1',
        kind: 'Secret',
        metadata: { name, namespace: this.namespace },
        stringData,
      })),
    );
  }

  /** `helm install` or `helm upgrade`, until all is ready. Gives a client with the token that the notes lead to. */
  async deploy(command, ...values) {
    const options = [...valuesOptions(...values), '--wait', '--timeout=8m'];
    const { code, stdout, stderr } = await this.helm(command, CHART, ...options);
    if (code !== 0) throw new Error(`${stderr}\n${await this.describe()}`);

    const [getToken] = /export REPRISE_TOKEN=.*/.exec(stdout);
    const token = await execute('sh', ['-c', `${getToken}; printf %s "$REPRISE_TOKEN"`], {
      env: cluster.env,
    });
    const { spec } = await this.get('service', `${this.name}-gateway`);
    return new Client(`http://${SERVICES_NODE.address}:${spec.ports[0].nodePort}`, token);
  }

  async describe() {
    const kubectl = (...args) => cluster.kubectl('--namespace', this.namespace, ...args).catch(String);
    const logs = ['logs', '--selector=app.kubernetes.io/name=reprise', '--all-containers', '--prefix'];
    return [await kubectl('get', 'pods'), await kubectl(...logs, '--ignore-errors')].join('\n');
  }

  /** Frees the nodes for other tests, and waits for nothing. */
  async remove() {
    const namespaces = [this.namespace, this.jobsNamespace];
    await cluster.kubectl('delete', 'namespace', ...namespaces, '--ignore-not-found', '--wait=false');
  }
}
