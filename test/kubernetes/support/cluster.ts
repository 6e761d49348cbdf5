import { createWriteStream } from 'node:fs';
import fs from 'node:fs/promises';
import https from 'node:https';
import path from 'node:path';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { execute } from '@reprise/local-servers';
import { randomText } from '@reprise/platform';
import { credentialsIn, writeKubeconfig } from './credentials';
import { NODE_NAMES, programEnv } from './layout';
import { ClusterNode } from './node';
import { registriesIn } from './node-configuration';

/** A running cluster, as any process can use it. `startCluster` makes one, and gives its description. */
export class Cluster {
  constructor(description) {
    Object.assign(this, description, { description });
    /** An administrator's. */
    this.kubeconfig = credentialsIn(this.folder).kubeconfig('admin');
    /** This machine's address in the cluster's network. Tests, nodes and pods all reach a server that listens here. */
    this.hostAddress = this.addresses.host;
    this.nodes = NODE_NAMES.map((name) => new ClusterNode(this, name));
    /** The environment in which `kubectl` and `helm` are found, and use this cluster. */
    this.env = { ...programEnv, KUBECONFIG: this.kubeconfig, HOME: this.folder };
  }

  kubectl = (...args) => execute('kubectl', args, { env: this.env });
  helm = (...args) => execute('helm', args, { env: this.env });
  get = async (...args) => JSON.parse(await this.kubectl('get', '--output=json', ...args));

  /** The body of a GET from the API server. In a loop this costs far less than `kubectl`. */
  async api(route) {
    const ca = await fs.readFile(credentialsIn(this.folder).certificate);
    const { token } = JSON.parse(await fs.readFile(this.kubeconfig, 'utf8')).users[0].user;
    const options = { ca, headers: { authorization: `Bearer ${token}` } };
    const response = await new Promise((resolve, reject) =>
      https.get(`${this.addresses.apiUrl}${route}`, options, resolve).on('error', reject),
    );
    const body = await text(response);
    if (response.statusCode !== 200) throw new Error(`${route} answered ${response.statusCode}: ${body}`);
    return body;
  }

  apply = (...items) =>
    this.withList(items, (file) => this.kubectl('apply', '--server-side', `--filename=${file}`));

  /** Gives `use` a file that has these objects. */
  withList(items, use) {
    return this.withFile(async (file) => {
      await fs.writeFile(file, JSON.stringify({ apiVersion: 'v1', kind: 'List', items }));
      return use(file);
    });
  }

  /** Makes a namespace with a new name, and waits until it takes pods. */
  async createNamespace(prefix = 'test') {
    const name = `${prefix}-${randomText(6).toLowerCase()}`;
    await this.apply({ apiVersion: 'v1', kind: 'Namespace', metadata: { name } });
    await this.kubectl('wait', '--for=create', '--timeout=120s', '-n', name, 'serviceaccount/default');
    return name;
  }

  /** A kubeconfig with the rights of one service account. */
  async kubeconfigOf(namespace, serviceAccount) {
    const token = await this.kubectl('create', 'token', '--duration=24h', '-n', namespace, serviceAccount);
    return writeKubeconfig(
      this.folder,
      this.addresses,
      `${namespace}.${serviceAccount}`,
      token.trim(),
      namespace,
    );
  }

  /** Copies an image of dockerode's `engine` to the nodes. It keeps its name, and can be given another, in full. */
  importImage(engine, reference, nodes = this.nodes, name = undefined) {
    return this.withFile(async (file) => {
      await pipeline(await engine.getImage(reference).get(), createWriteStream(file));
      await Promise.all(nodes.map((node) => node.importArchive(file, name)));
    });
  }

  /** Lets the nodes pull over plain HTTP from the registry at `host`, which is `ADDRESS:PORT`. */
  async allowRegistry(host) {
    const folder = path.join(registriesIn(this.folder), host);
    await fs.mkdir(folder, { recursive: true });
    await fs.writeFile(
      path.join(folder, 'hosts.toml'),
      `server = "http://${host}"\n[host."http://${host}"]\n`,
    );
  }

  /** Gives `use` the name of a file that the nodes see too, and removes the file afterwards. */
  async withFile(use) {
    const file = path.join(this.folder, `file-${randomText(8)}`);
    return use(file).finally(() => fs.rm(file, { force: true }));
  }
}
