import { expect, it } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { launch } from '../support/processes';
import { cluster } from './support';
import { CHART, valuesOptions } from './support/release';

const IMAGE = { image: { repository: 'registry.test:5000/reprise' } };

const template = (values, name = 'reprise') =>
  launch('helm', ['template', name, CHART, '--namespace=reprise', ...valuesOptions(IMAGE, values)], {
    env: cluster.env,
  }).ended;

async function objectsOf(values, name) {
  const { stdout, stderr } = await template(values, name);
  expect(stderr).toBe('');
  return parseAllDocuments(stdout).flatMap((document) => document.toJS() ?? []);
}

const find = (objects, kind, name) =>
  objects.find((each) => each.kind === kind && each.metadata.name === name);

it.each([
  [{ gatway: {} }, /'gatway' not allowed/],
  [{ mongodb: { volume: { sise: '1Gi' } } }, /\/mongodb\/volume.*'sise' not allowed/],
  [{ core: { resources: { limit: {} } } }, /\/core\/resources.*'limit' not allowed/],
  [{ blocks: { store: 'S3' } }, /\/blocks\/store.*'volume', 's3'/],
  [{ blocks: { volume: { size: '10GB' } } }, /\/blocks\/volume\/size/],
  [{ image: { repository: 'reprise:1' } }, /\/image\/repository/],
  [{ mongodb: null }, /missing property 'mongodb'/],
  [{ clusterId: 'production' }, /\/clusterId/],
  [{ settings: { logLevel: 'debug' } }, /\/settings.*'logLevel' not allowed/],
  [{ networkPolicy: { publishers: [{ podSelector: { matchLabel: {} } }] } }, /'matchLabel' not allowed/],
  [{ image: { repository: '' } }, /image.repository is required/],
  [{ mongodb: { existingSecret: 'url' } }, /mongodb.existingSecret .* mongodb.bundled must be false/],
  [{ nats: { bundled: false } }, /nats.existingSecret is required/],
  [{ settings: { REPRISE_NATS_REPLICAS: 3 } }, /settings.REPRISE_NATS_REPLICAS must be 1/],
  [{ blocks: { store: 's3' } }, /blocks.s3.bucket is required/],
  [{ blocks: { s3: { bucket: 'results' } } }, /blocks.s3.bucket has no effect unless blocks.store is s3/],
  [
    { executor: { volume: { existingClaim: 'a', storageClass: 'b' } } },
    /executor.volume.storageClass has no/,
  ],
  [
    { executor: { drainSeconds: 600 } },
    /terminationGracePeriodSeconds must be more than executor.drainSeconds/,
  ],
  [{ jobs: { namespace: 'reprise' } }, /jobs.namespace cannot be the release's own/],
  [{ jobs: { isolation: 'runtime-class' } }, /jobs.isolatedRuntimeClass is required/],
  [{ jobs: { readNodes: false } }, /jobs.quota is required/],
  [{ ingress: { enabled: true } }, /ingress.host is required/],
  [{ settings: { REPRISE_SECRET_KEY: 'key' } }, /settings.REPRISE_SECRET_KEY is decided by the chart/],
  [{ settings: { REPRISE_KUBERNETES_NAMESPACE: 'a' } }, /settings.REPRISE_KUBERNETES_NAMESPACE is decided/],
])('refuses %j', async (values, message) => {
  expect(await template(values)).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
});

it('passes settings on as they are written', async () => {
  const settings = { BYTES: 50_000_000_000, ZERO: 0, OFF: false, TEXT: 'a: "b"\n$(HOME) {{ c }}' };
  const objects = await objectsOf({ settings });

  for (const [kind, name] of [
    ['Deployment', 'reprise-core'],
    ['StatefulSet', 'reprise-executor'],
  ])
    expect(find(objects, kind, name).spec.template.spec.containers[0].env).toEqual(
      expect.arrayContaining([
        { name: 'BYTES', value: '50000000000' },
        { name: 'ZERO', value: '0' },
        { name: 'OFF', value: 'false' },
        // Kubernetes reads $$ as $.
        { name: 'TEXT', value: 'a: "b"\n$$(HOME) {{ c }}' },
      ]),
    );
});

it('keeps jobs with internet out of private networks, by default', async () => {
  const { spec } = find(await objectsOf({}), 'NetworkPolicy', 'reprise-internet');

  expect(spec.egress.flatMap(({ to }) => to ?? [])).toEqual([
    { ipBlock: { cidr: '0.0.0.0/0', except: expect.arrayContaining(['10.0.0.0/8', '169.254.0.0/16']) } },
    { ipBlock: { cidr: '::/0', except: ['fc00::/7', 'fe80::/10'] } },
  ]);
});

it('makes nothing outside its two namespaces, if it is given both and may not read the nodes', async () => {
  const jobs = { namespace: 'work', createNamespace: false, readNodes: false };
  const objects = await objectsOf({ jobs });

  expect(new Set(objects.map(({ metadata }) => metadata.namespace))).toEqual(new Set(['reprise', 'work']));
});

it('makes objects that the API server takes, with the longest name and every option', async () => {
  const peer = { namespaceSelector: { matchLabels: { team: 'a' } } };
  const pod = {
    podLabels: { team: 'a' },
    podAnnotations: { note: 'b' },
    nodeSelector: { pool: 'services' },
    tolerations: [{ key: 'services', operator: 'Exists' }],
    priorityClassName: 'high',
    affinity: { podAntiAffinity: {} },
    podSecurityContext: { runAsNonRoot: true },
  };
  const service = {
    ...pod,
    env: [{ name: 'NODE_EXTRA_CA_CERTS', value: '/authority/ca.pem' }],
    extraVolumes: [{ name: 'authority', configMap: { name: 'authority' } }],
    extraVolumeMounts: [{ name: 'authority', mountPath: '/authority' }],
  };
  const values = {
    image: { digest: `sha256:${'0'.repeat(64)}` },
    imagePullSecrets: [{ name: 'registry' }],
    secrets: { rootToken: false },
    serviceAccount: { annotations: { role: 'bucket' } },
    gateway: { ...service, service: { type: 'LoadBalancer', port: 80 } },
    core: { ...service, replicas: 2 },
    executor: { ...service, registrySecret: 'registry' },
    mongodb: pod,
    nats: pod,
    jobs: { quota: { 'requests.cpu': 64 }, nodeSelector: { pool: 'jobs' }, tolerations: ['jobs:NoSchedule'] },
    blocks: { volume: { accessMode: 'ReadWriteMany', storageClass: 'shared' } },
    ingress: { enabled: true, host: 'reprise.test', className: 'nginx', tlsSecret: 'certificate' },
    networkPolicy: { publishers: [peer], monitors: [peer], jobEgress: [{ to: [peer] }] },
  };
  const objects = await objectsOf(values, 'a.'.repeat(26) + 'a');
  const items = objects.map(({ metadata, ...rest }) => ({
    ...rest,
    metadata: { ...metadata, namespace: 'default' },
  }));

  const accepted = await cluster.withList(items, (file) =>
    cluster.kubectl('create', '--dry-run=server', '--validate=strict', `--filename=${file}`, '--output=name'),
  );
  expect(accepted.trim().split('\n')).toHaveLength(objects.length);
});
