import fs from 'node:fs';
import path from 'node:path';
import { text } from 'node:stream/consumers';
import { checkPortOpen, Daemon, freePort } from '@reprise/local-servers';
import { sleep, Teardown } from '@reprise/platform';
import { ISOLATED_RUNTIME_CLASS } from '../../kubernetes/support/node-configuration';
import { exposeAt } from '../../kubernetes/support/relay';
import { startCluster } from '../../kubernetes/support/start-cluster';
import { SLOTS } from '../bench';
import { alternate, atLeast, rateOf, ratio } from '../measure';
import { installMissing } from '../../support/programs';

/** Puts the shell image in a registry that the cluster reaches, and gives its name there. */
async function publishImage(bench, cluster, teardown) {
  await installMissing({ 'docker-registry': 'docker-registry' });
  // Docker pushes over plain HTTP only to loopback.
  const [folder, port] = [bench.scratch(), await freePort()];
  const [file, addr] = [path.join(folder, 'config.yml'), `127.0.0.1:${port}`];
  const storage = { filesystem: { rootdirectory: folder } };
  fs.writeFileSync(file, JSON.stringify({ version: '0.1', storage, http: { addr } }));
  const registry = teardown.add(
    await Daemon.start('The registry', folder, 'docker-registry', ['serve', file]),
  );
  await registry.until(() => checkPortOpen(port));

  const { docker, image } = await bench.engine();
  await docker.getImage(image).tag({ repo: `${addr}/shell` });
  const tagged = docker.getImage(`${addr}/shell`);
  await tagged
    .push({ authconfig: {} })
    .then(text)
    .finally(() => tagged.remove());

  const { host } = new URL(teardown.add(await exposeAt(cluster.hostAddress, `http://${addr}`)).url);
  await cluster.allowRegistry(host);
  return `${host}/shell`;
}

/** Gives a function that creates a pod, waits for its container to end, and deletes it. It has no limit or mount. */
async function barePods(cluster, namespace, image, teardown) {
  const { CoreV1Api, KubeConfig, makeInformer } = await import('@kubernetes/client-node');
  const config = new KubeConfig();
  config.loadFromFile(cluster.kubeconfig);
  const api = config.makeApiClient(CoreV1Api);
  const pods = makeInformer(config, `/api/v1/namespaces/${namespace}/pods`, () =>
    api.listNamespacedPod({ namespace }),
  );
  await teardown.add(pods).start();

  const spec = {
    restartPolicy: 'Never',
    automountServiceAccountToken: false,
    runtimeClassName: ISOLATED_RUNTIME_CLASS,
    containers: [{ name: 'bare', image, imagePullPolicy: 'IfNotPresent', command: ['true'] }],
  };
  return async () => {
    const body = { metadata: { generateName: 'bare-' }, spec };
    const { name } = (await api.createNamespacedPod({ namespace, body })).metadata;
    let end;
    while (!(end = pods.get(name, namespace)?.status.containerStatuses?.[0].state.terminated))
      await sleep(10);
    if (end.exitCode !== 0) throw new Error(`A bare pod ended with ${end.reason}`);
    await api.deleteNamespacedPod({ namespace, name });
  };
}

async function untilNoPods(cluster) {
  while (JSON.parse(await cluster.api('/api/v1/pods?limit=1')).items.length > 0) await sleep(200);
}

export async function kubernetes(bench) {
  const { pods: count, slowRounds } = bench.size;
  if (count === 0) return [];
  const teardown = bench.teardown.add(new Teardown());
  try {
    const cluster = teardown.add(await startCluster(bench.context));
    const image = await publishImage(bench, cluster, teardown);
    const barePod = await barePods(cluster, await cluster.createNamespace(), image, teardown);
    const settings = {
      KUBECONFIG: cluster.kubeconfig,
      REPRISE_EXECUTOR_BACKEND: 'kubernetes',
      REPRISE_INSECURE_REGISTRIES: image.split('/')[0],
      REPRISE_KUBERNETES_NAMESPACE: await cluster.createNamespace(),
      REPRISE_KUBERNETES_HELPER_IMAGE: image,
      REPRISE_KUBERNETES_ISOLATION: 'runtime-class',
      REPRISE_KUBERNETES_ISOLATED_RUNTIME_CLASS: ISOLATED_RUNTIME_CLASS,
    };
    const results = await bench.withStack((stack) => {
      const contenders = {
        ours: () => rateOf(count, count, () => stack.run(stack.job(undefined, { container_image: image }))),
        theirs: () => rateOf(count, SLOTS, barePod),
      };
      return alternate(slowRounds, contenders, () => untilNoPods(cluster).then(() => stack.waitUntilIdle()));
    }, settings);
    const work = `${count} jobs on Kubernetes`;
    return [ratio({ work, against: 'Bare pods', unit: '/s', target: atLeast(0.7), ...results })];
  } finally {
    await teardown.stop();
  }
}
