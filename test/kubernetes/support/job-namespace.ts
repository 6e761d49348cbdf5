import fs from 'node:fs';
import { parse } from 'yaml';
import { Registry } from '../../support/registry';
import { cluster, ISOLATED_RUNTIME_CLASS } from '.';

/** The executor gets exactly the permissions that the manual lists: a Role's rules, and then a ClusterRole's. */
function documentedRules() {
  const manual = fs.readFileSync(new URL('../../../docs/kubernetes.md', import.meta.url), 'utf8');
  const [, role, clusterRole] = /# A Role.*?\n(.*?)# A ClusterRole.*?\n(.*?)```/s.exec(manual);
  return { Role: parse(role), ClusterRole: parse(clusterRole) };
}

/** A registry that the nodes can pull from. Its `shell` is the shell image, which also serves as the helper's. */
export async function startRegistry(options) {
  const registry = await Registry.start({ host: cluster.hostAddress, ...options });
  await cluster.allowRegistry(registry.address);
  return Object.assign(registry, { shell: await registry.push('shell:1') });
}

/** A new namespace for one executor's pods, and the settings of that executor. */
export class JobNamespace {
  static async create(registry) {
    const name = await cluster.createNamespace('jobs');
    const apiVersion = 'rbac.authorization.k8s.io/v1';
    const subjects = [{ kind: 'ServiceAccount', name: 'default', namespace: name }];
    await cluster.apply(
      ...Object.entries(documentedRules()).flatMap(([kind, rules]) => {
        const metadata = { name, ...(kind === 'Role' && { namespace: name }) };
        const roleRef = { apiGroup: 'rbac.authorization.k8s.io', kind, name };
        return [
          { apiVersion, kind, metadata, rules },
          { apiVersion, kind: `${kind}Binding`, metadata, roleRef, subjects },
        ];
      }),
    );
    const env = {
      REPRISE_EXECUTOR_BACKEND: 'kubernetes',
      KUBECONFIG: await cluster.kubeconfigOf(name, 'default'),
      REPRISE_INSECURE_REGISTRIES: registry.address,
      REPRISE_KUBERNETES_HELPER_IMAGE: registry.shell.reference,
      REPRISE_KUBERNETES_ISOLATION: 'runtime-class',
      REPRISE_KUBERNETES_ISOLATED_RUNTIME_CLASS: ISOLATED_RUNTIME_CLASS,
    };
    return Object.assign(new JobNamespace(), { name, env });
  }

  kubectl = (...args) => cluster.kubectl(`--namespace=${this.name}`, ...args);

  async pods(labelSelector = '') {
    const query = new URLSearchParams({ labelSelector });
    return JSON.parse(await cluster.api(`/api/v1/namespaces/${this.name}/pods?${query}`)).items;
  }

  podsOf = ({ uuid }) => this.pods(`reprise/container=${uuid}`);

  /** Lets a `gated` job go on. */
  async release(container) {
    const [pod] = await this.podsOf(container);
    await this.kubectl('exec', pod.metadata.name, '--', 'touch', '/tmp/go');
  }

  async remove() {
    await this.kubectl('delete', 'pods', '--all', '--grace-period=1', '--wait=false');
    await cluster.kubectl('delete', '--wait=false', 'namespace,clusterrole,clusterrolebinding', this.name);
  }
}
