import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import net from 'node:net';
import path from 'node:path';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { freePort } from '@reprise/local-servers';
import { Settings } from '@reprise/platform';
import { ClusterApi } from '../../apps/executor/src/kubernetes/api/cluster-api';
import { WatchedList } from '../../apps/executor/src/kubernetes/api/watched-list';
import { Executor, on } from '../machines/support/hosts';
import { job as shellJob } from '../support/client';
import { launchCli, scratch, servers } from '../support/processes';
import { Registry } from '../support/registry';
import { useStack } from '../support/stack';
import { cluster, enforceNetworkPolicies } from './support';
import { JobNamespace, startRegistry } from './support/job-namespace';

const LOCKED_PORT = await freePort();
// Intake may ask this stack's own executor about an image. Its engine is never asked to pull one.
const stack = useStack({ REPRISE_INSECURE_REGISTRIES: `${cluster.hostAddress}:${LOCKED_PORT}` });
const cleanUps = [];
let registry, unreachable, locked, namespace, executor, relay, listener;

const eventually = (check) => vi.waitFor(check, { timeout: 120_000, interval: 100 });
const job = (script, overrides) =>
  shellJob(script, { container_image: registry.shell.reference, ...on('pods'), ...overrides });
const why = async ({ uuid }) => (await stack.admin.cliOk(['why', uuid])).stdout;

/** Submits a job that exits with 0 when it is released or signalled, and waits until its command runs. */
async function started(overrides) {
  const script = `trap 'exit 0' TERM; echo ready; until [ -e /tmp/go ]; do sleep 0.2; done; echo done | tee /out/a`;
  const request = await stack.admin.submit(job(script, { retry_on: 'infrastructure', ...overrides }));
  return { request, ...(await running(request)) };
}

const running = (request, other) =>
  eventually(async () => {
    const container = await stack.admin.containerOf(request);
    expect(container.uuid).not.toBe(other?.uuid);
    expect(await stack.admin.log(container)).toBe('ready\n');
    return { container, pod: (await namespace.podsOf(container))[0] };
  });

/** Expects a container to be Cancelled with this error, and its request to succeed in another. */
async function expectRetry({ request, container }, error) {
  const second = await running(request, container);
  const first = await stack.admin.get(`containers/${container.uuid}`);
  expect(first).toMatchObject({ state: 'Cancelled', runtime_status: { error } });
  await namespace.release(second.container);
  expect((await stack.admin.finished(request)).container.exit_code).toBe(0);
}

/** The executor's way to the API server, which a test can cut. */
async function startRelay(kubeconfig) {
  const target = new URL(cluster.addresses.apiUrl);
  const sockets = new Set();
  let isCut = false;
  const server = net.createServer({ noDelay: true }, (near) => {
    if (isCut) return near.destroy();
    const far = net.connect({ host: target.hostname, port: target.port, noDelay: true });
    sockets.add(near);
    near.on('close', () => far.destroy()).on('error', () => undefined);
    far.on('close', () => near.end()).on('error', () => near.destroy());
    near.pipe(far).pipe(near);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const config = JSON.parse(fs.readFileSync(kubeconfig, 'utf8'));
  Object.assign(config.clusters[0].cluster, {
    server: `https://127.0.0.1:${server.address().port}`,
    'tls-server-name': 'kubernetes.default.svc',
  });
  const file = path.join(scratch(), 'kubeconfig');
  fs.writeFileSync(file, JSON.stringify(config));
  cleanUps.push(() => server.close());
  return {
    kubeconfig: file,
    restore: () => (isCut = false),
    cut() {
      isCut = true;
      for (const socket of sockets) socket.destroy();
    },
  };
}

/** A server that records the paths that it is asked for. */
async function startListener() {
  const paths = [];
  const server = http.createServer(({ url }, response) => response.end(String(paths.push(url))));
  await once(server.listen(0, cluster.hostAddress), 'listening');
  cleanUps.push(() => server.close().closeAllConnections());
  const url = `http://${cluster.hostAddress}:${server.address().port}`;
  return { paths, call: (name) => `timeout 3 wget -qO /dev/null ${url}/${name}; true` };
}

async function addExecutor(name, jobs, env) {
  const added = await Executor.enrol(stack, name, { ...jobs.env, ...env });
  cleanUps.push(
    () => jobs.remove(),
    () => added.stop('SIGKILL'),
  );
  return added.start();
}

beforeAll(async () => {
  [registry, unreachable, locked, listener] = await Promise.all([
    startRegistry(),
    // The nodes are not told that this one has no TLS.
    Registry.start({ host: cluster.hostAddress }),
    startRegistry({ port: LOCKED_PORT, users: { ada: 'only-for-ada' } }),
    startListener(),
  ]);
  cleanUps.push(...[registry, unreachable, locked].map((each) => () => each.stop()));
  namespace = await JobNamespace.create(registry);
  relay = await startRelay(namespace.env.KUBECONFIG);
  executor = await addExecutor('pods', namespace, {
    KUBECONFIG: relay.kubeconfig,
    REPRISE_INSECURE_REGISTRIES: [registry, unreachable, locked].map(({ address }) => address).join(),
    REPRISE_EXECUTOR_VCPUS: '2000',
    REPRISE_KUBERNETES_NODE_VCPUS: '1000',
    REPRISE_KUBERNETES_PENDING_SECONDS: '10',
    REPRISE_KUBERNETES_PULL_SECONDS: '3',
    REPRISE_KUBERNETES_LOST_NODE_SECONDS: '0',
  });
});

afterAll(async () => {
  for (const cleanUp of cleanUps.reverse()) await cleanUp();
});

it.each([
  ['ok', 'accepts pods', {}],
  ['failed', 'cannot create resource "pods"', { REPRISE_KUBERNETES_NAMESPACE: 'default' }],
  ['failed', '"absent" not found', { REPRISE_KUBERNETES_ISOLATED_RUNTIME_CLASS: 'absent' }],
])('doctor finds the cluster %s: %s', async (status, detail, env) => {
  const { stdout } = await launchCli(['doctor', '--json', '--timeout', '60', '--data-dir', stack.dataDir], {
    env: { ...namespace.env, ...env },
  }).ended;

  expect(JSON.parse(stdout).checks[0]).toMatchObject({
    name: 'engine',
    status,
    detail: expect.stringContaining(detail),
  });
});

describe.concurrent('a pod', () => {
  it('has no secret, token, host path or privilege, and is never restarted', async () => {
    const secret = randomUUID();
    const { request, container, pod } = await started({
      secret_environment: { TOKEN: secret },
      secret_mounts: { '/secret': { kind: 'text', content: secret } },
    });
    await namespace.release(container);

    expect(JSON.stringify(pod)).not.toMatch(new RegExp(`${secret}|hostPath|"privileged"|NET_ADMIN`));
    expect(pod.spec).toMatchObject({ restartPolicy: 'Never', automountServiceAccountToken: false });
    expect(pod.spec.volumes.filter(({ emptyDir }) => !emptyDir)).toEqual([]);
    expect(pod.spec.containers[1]).toMatchObject({
      image: registry.shell.pullable,
      resources: { limits: { cpu: '1', memory: String(2 ** 26) } },
    });
    await stack.admin.finished(request);
  });

  it('that is evicted is retried, even if its job exits with 0', async () => {
    const first = await started();
    const { name } = first.pod.metadata;
    const file = path.join(scratch(), 'eviction.json');
    fs.writeFileSync(file, JSON.stringify({ apiVersion: 'policy/v1', kind: 'Eviction', metadata: { name } }));
    await cluster.kubectl(
      'create',
      `--raw=/api/v1/namespaces/${namespace.name}/pods/${name}/eviction`,
      '-f',
      file,
    );

    await expectRetry(first, `Its pod was evicted from the node ${first.pod.spec.nodeName}.`);
  });

  it('that is deleted is retried', async () => {
    const first = await started();
    await namespace.kubectl('delete', 'pod', first.pod.metadata.name, '--wait=false');

    await expectRetry(first, 'Its pod was deleted.');
  });

  it('whose image cannot be pulled is cancelled, with the cause', async () => {
    const { reference, pullable } = await unreachable.push('shell:1', { files: { unique: randomUUID() } });
    const { container } = await stack.admin.run(
      job('true', { container_image: reference, container_count_max: 1 }),
    );

    expect(container).toMatchObject({ state: 'Cancelled', started_at: null });
    expect(container.runtime_status.error).toContain(`cannot pull the image ${pullable} (`);
    expect(container.runtime_status.error).toMatch(
      /\((ErrImagePull|ImagePullBackOff)\): .*HTTP response to HTTPS/,
    );
    await eventually(async () => expect(await namespace.podsOf(container)).toEqual([]));
  });

  it("pulls a private image with its user's login, which goes when the pod goes", async () => {
    const { reference } = await locked.push('private:1', { files: { unique: randomUUID() } });
    const ada = await stack.user();
    const login = ada.launch(['registry', 'login', locked.address, '-u', 'ada'], { stdio: 'pipe' });
    login.child.stdin.end('only-for-ada\n');
    await login.ended;

    const { container } = await ada.run(job('test -e /unique', { container_image: reference }));
    expect(container.exit_code).toBe(0);
    const secrets = `/api/v1/namespaces/${namespace.name}/secrets`;
    await eventually(async () => expect(JSON.parse(await cluster.api(secrets)).items).toEqual([]));
  });

  it('that fits no node says so, and goes back to the queue in the end', async () => {
    const request = await stack.admin.submit(
      job('true', { runtime_constraints: { vcpus: 999, ram: 2 ** 26 } }),
    );

    const reason = /Its pod has no node yet: 0\/2 nodes are available: .*Insufficient cpu/;
    await eventually(async () => expect(await why(request)).toMatch(reason));
    await eventually(async () => {
      const unlocked = (await stack.events()).filter(({ type }) => type === 'ContainerUnlocked');
      expect(unlocked.find(({ stream }) => stream === request.container_uuid)?.data.reason).toMatch(reason);
    });
    await stack.admin.update(request, { priority: 0 });
  });

  it('reaches a listener only if its job asks for the internet', async () => {
    const constraints = { vcpus: 1, ram: 2 ** 26, internet: true };
    const runs = await Promise.all([
      stack.admin.run(job(listener.call('isolated'))),
      stack.admin.run(job(listener.call('internet'), { runtime_constraints: constraints })),
    ]);

    expect(runs.map(({ container }) => container.exit_code)).toEqual([0, 0]);
    expect(listener.paths.filter((name) => /^\/(isolated|internet)$/.test(name))).toEqual(['/internet']);
  });

  it('is not made for an image that no registry has, and `why` says so', async () => {
    const request = await stack.admin.submit(job('true', { container_image: servers.image }));

    expect(await why(request)).toContain('only Kubernetes could run it, and no registry has its image');
    await stack.admin.update(request, { priority: 0 });
  });

  it('is seen again by a watch whose version has expired', async () => {
    // The server keeps no changes of a new kind of object from before it was defined, so version 1 is too old.
    const [group, plural] = [`${namespace.name}.example.com`, 'marks'];
    const schema = { openAPIV3Schema: { type: 'object' } };
    await cluster.apply({
      apiVersion: 'apiextensions.k8s.io/v1',
      kind: 'CustomResourceDefinition',
      metadata: { name: `${plural}.${group}` },
      spec: {
        group,
        scope: 'Cluster',
        names: { plural, kind: 'Mark' },
        versions: [{ name: 'v1', served: true, storage: true, schema }],
      },
    });
    cleanUps.push(() => cluster.kubectl('delete', '--wait=false', 'crd', `${plural}.${group}`));
    const route = `/apis/${group}/v1/${plural}`;
    await eventually(() => cluster.api(route));
    let lists = 0;
    const marks = new WatchedList(new ClusterApi(new Settings({ KUBECONFIG: cluster.kubeconfig })), {
      path: route,
      list: async () =>
        lists++ === 0
          ? { items: [], metadata: { resourceVersion: '1' } }
          : JSON.parse(await cluster.api(route)),
    });
    const stopped = new AbortController();
    const following = marks.follow(stopped.signal);
    await eventually(() => expect(lists).toBe(2));
    await cluster.apply({ apiVersion: `${group}/v1`, kind: 'Mark', metadata: { name: 'new' } });

    await eventually(() => expect(marks.get('new')).toBeDefined());
    stopped.abort();
    await following;
    expect(lists).toBe(2);
  });
});

describe('an executor', () => {
  it('carries on after an outage of the API server, and learns what happened meanwhile', async () => {
    const [ending, deleted] = await Promise.all([started(), started()]);
    relay.cut();
    await eventually(async () => expect(await executor.readiness()).toMatch(/^503 .*kubernetes/s));
    await namespace.release(ending.container);
    await namespace.kubectl('delete', 'pod', deleted.pod.metadata.name, '--force');
    relay.restore();

    await expectRetry(deleted, 'Its pod was deleted.');
    const { container } = await stack.admin.finished(ending.request);
    expect(container).toMatchObject({ uuid: ending.container.uuid, exit_code: 0, not_reusable_reason: null });
    expect(await stack.admin.log(container)).toBe('ready\ndone\n');
  });

  it('that restarts with an empty folder adopts its pods, and removes strays', async () => {
    const { request, container, pod } = await started();
    await executor.stop('SIGKILL');
    const podWith = (name, owner) => ({
      apiVersion: 'v1',
      kind: 'Pod',
      metadata: { name, namespace: namespace.name, labels: { 'reprise/executor': owner } },
      spec: { nodeSelector: { no: 'node' }, containers: [{ name: 'idle', image: registry.shell.reference }] },
    });
    await Promise.all([
      namespace.release(container),
      cluster.apply(podWith('stray', pod.metadata.labels['reprise/executor']), podWith('foreign', 'another')),
    ]);
    await executor.start({ REPRISE_WORK_DIR: scratch('executor') });

    const finished = await stack.admin.finished(request);
    expect(finished.container).toMatchObject({
      uuid: container.uuid,
      exit_code: 0,
      not_reusable_reason: null,
    });
    expect(await stack.admin.log(container)).toBe('ready\ndone\n');
    expect(await stack.admin.files(finished.request.output_uuid)).toEqual({ a: 'done\n' });
    await eventually(async () =>
      expect((await namespace.pods()).map(({ metadata }) => metadata.name)).toEqual(['foreign']),
    );
  });
});

describe('on a cluster that accepts a NetworkPolicy and does not enforce it', () => {
  let jobs, open, ada, bob;
  const calling = (name) => job(listener.call(name), { ...on('open'), environment: {} });

  beforeAll(async () => {
    [jobs, ada, bob] = await Promise.all([JobNamespace.create(registry), stack.user(), stack.user()]);
    const metadata = { name: 'jobs', namespace: jobs.name };
    const podSelector = { matchLabels: { 'reprise/network': 'none' } };
    await cluster.apply(
      {
        apiVersion: 'networking.k8s.io/v1',
        kind: 'NetworkPolicy',
        metadata,
        spec: { podSelector, policyTypes: ['Ingress', 'Egress'] },
      },
      { apiVersion: 'v1', kind: 'ResourceQuota', metadata, spec: { hard: { 'requests.cpu': '1500m' } } },
    );
    open = await addExecutor('open', jobs, { REPRISE_KUBERNETES_ISOLATION: 'network-policy' });
    await open.process.printed(/A pod that is to have no network has one/, 'stderr');
  });

  it("the executor's capacity follows the quota", async () => {
    expect((await stack.admin.get(`/v1/nodes/${open.uuid}`)).capacity.vcpus).toBe(1.5);
  });

  it('why gives that as the reason also when a drained executor could run the job', async ({
    onTestFinished,
  }) => {
    await stack.admin.cliOk(['nodes', 'drain', executor.uuid]);
    onTestFinished(() => stack.admin.cliOk(['nodes', 'undrain', executor.uuid]));
    const request = await stack.admin.submit(
      job('true', { scheduling_parameters: { partitions: ['pods', 'open'] } }),
    );
    const reason = await why(request);
    await stack.admin.cliOk(['cancel', request.uuid]);

    expect(reason).toMatch(/drained or stopping; among the others, .* keep a job off the network/);
  });

  it('a job with no network waits, until the operator allows it, and then serves only its own user', async () => {
    const first = await ada.submit(calling('allowed'));
    const joined = await bob.submit(calling('allowed'));
    expect(joined.container_uuid).toBe(first.container_uuid);
    expect(await why(first)).toContain('that cluster has not been shown to keep a job off the network');

    await open.stop();
    await open.start({ REPRISE_KUBERNETES_UNISOLATED: 'allow' });
    const [adas, bobs] = await Promise.all([ada.finished(first), bob.finished(joined)]);

    expect(listener.paths.filter((name) => name === '/allowed')).toHaveLength(2);
    expect(bobs.container.uuid).not.toBe(adas.container.uuid);
    expect((await ada.run(calling('allowed'))).container.uuid).toBe(adas.container.uuid);
    expect((await bob.run(calling('allowed'))).container.uuid).toBe(bobs.container.uuid);
  });

  it('a job runs once the policy is enforced, reaches nothing, and serves every user', async ({
    onTestFinished,
  }) => {
    await open.stop();
    const enforcer = enforceNetworkPolicies(cluster);
    onTestFinished(() => enforcer.stop());
    await open.start();
    const { container } = await ada.run(calling('enforced'));

    expect(container.exit_code).toBe(0);
    expect(listener.paths).not.toContain('/enforced');
    expect((await bob.run(calling('enforced'))).container.uuid).toBe(container.uuid);
  });
});

it('a job on a node that is lost is retried on another', async ({ onTestFinished }) => {
  const first = await started();
  const node = cluster.nodes.find(({ name }) => name === first.pod.spec.nodeName);
  onTestFinished(() => node.start());
  await node.stop();

  await expectRetry(
    first,
    `Its pod was removed, because the node ${node.name} was lost or taken out of service.`,
  );
});
