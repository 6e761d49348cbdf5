import { ListObjectsV2Command } from '@aws-sdk/client-s3';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { freePort, startNats } from '@reprise/local-servers';
import { randomText, Teardown } from '@reprise/platform';
import { CREDENTIALS, startS3 } from '../deploy/support/s3';
import { job } from '../support/client';
import { scratch } from '../support/processes';
import { newDatabaseUrl } from '../support/stack';
import {
  cluster,
  enforceNetworkPolicies,
  exposeToCluster,
  ISOLATED_RUNTIME_CLASS,
  startGate,
} from './support';
import { startRegistry } from './support/job-namespace';
import { CHART, importImages, Release, valuesOptions } from './support/release';

const teardown = new Teardown();
let images, common, shellImage;

const shellJob = (script, overrides) => job(script, { container_image: shellImage, ...overrides });
const internetJob = (script) =>
  shellJob(script, { runtime_constraints: { vcpus: 1, ram: 2 ** 26, internet: true } });

async function prepareRelease(name) {
  const release = await Release.prepare(name);
  teardown.defer(() => release.remove());
  return release;
}

beforeAll(async () => {
  const registry = teardown.add(await startRegistry());
  shellImage = registry.shell.reference;
  images = await importImages();
  common = {
    settings: { REPRISE_INSECURE_REGISTRIES: registry.address, REPRISE_DRAIN_NOTICE_SECONDS: 1 },
    executor: { drainSeconds: 0 },
    jobs: { helperImage: shellImage },
  };
});

afterAll(() => teardown.stop());

describe.concurrent('on a cluster that ignores NetworkPolicies', () => {
  it('refuses to install, and says why', async ({ expect }) => {
    const release = await prepareRelease('reprise');
    const { code, stderr } = await release.helm('install', CHART, ...valuesOptions(images, common));

    expect(stderr).toContain('This cluster does not enforce NetworkPolicies');
    expect(code).toBe(1);
    expect((await release.get('deployments,statefulsets')).items).toEqual([]);
  });

  it("runs a job if told to, with the operator's own servers and secrets, and blocks on a volume", async ({
    expect,
  }) => {
    const release = await prepareRelease('reprise-own');
    const options = { env: process.env, say() {}, folder: scratch('nats'), choosePort: freePort };
    const nats = teardown.add(await startNats({ ...options, password: randomText(32) }));
    const exposed = async (url) => ({ url: teardown.add(await exposeToCluster(url)).url });
    const rootToken = randomText(40);
    await release.createVolumes('blocks', 'executor');
    await release.createSecrets({
      keys: { 'secret-key': randomText(40), 'root-token': rootToken },
      mongodb: await exposed(newDatabaseUrl()),
      nats: await exposed(nats.url),
    });

    const client = await release.deploy('install', images, common, {
      secrets: { existingSecret: 'keys' },
      mongodb: { bundled: false, existingSecret: 'mongodb' },
      nats: { bundled: false, existingSecret: 'nats' },
      jobs: { isolation: 'runtime-class', isolatedRuntimeClass: ISOLATED_RUNTIME_CLASS },
      networkPolicy: { checkEnforcement: false },
    });

    expect(client.token).toBe(rootToken);
    expect(await client.outputOf(shellJob('echo hello >/out/word'))).toEqual({ word: 'hello\n' });
    await release.remove();
  });
});

describe('on a cluster that enforces NetworkPolicies, with bundled servers and S3', () => {
  let release, values, client, s3;

  beforeAll(async () => {
    teardown.add(enforceNetworkPolicies(cluster));
    s3 = teardown.add(await startS3({ host: cluster.hostAddress, port: await freePort() }));
    release = await prepareRelease('reprise');
    await release.createVolumes('mongodb', 'nats', 'executor');
    await release.createSecrets({
      bucket: { 'access-key-id': CREDENTIALS.accessKeyId, 'secret-access-key': CREDENTIALS.secretAccessKey },
    });
    const own = {
      blocks: { store: 's3', s3: { bucket: s3.bucket, endpoint: s3.endpoint, existingSecret: 'bucket' } },
      ingress: { enabled: true, host: 'reprise.test', tlsSecret: 'certificate' },
      // The servers' own policies must keep jobs out, even with the wrong networks here.
      networkPolicy: { privateNetworks: [] },
    };
    values = [images, common, own];
    client = await release.deploy('install', ...values);
  });

  it('lets the executor use pods where jobs run, and nothing where the services do', async () => {
    const may = (namespace, ...request) =>
      cluster
        .kubectl(
          ...['auth', 'can-i', ...request, '--namespace', namespace],
          `--as=system:serviceaccount:${release.namespace}:reprise-executor`,
        )
        .then(Boolean, () => false);
    const { items } = await release.get('pods', '--selector=app.kubernetes.io/component=executor');
    const { containers, initContainers } = items[0].spec;
    const secrets = [...containers, ...initContainers].flatMap(({ env }) =>
      env.flatMap(({ valueFrom }) => valueFrom?.secretKeyRef.key ?? []),
    );

    expect(await may(release.jobsNamespace, 'create', 'pods')).toBe(true);
    expect(await may(release.jobsNamespace, 'get', 'secrets')).toBe(false);
    expect(await may(release.namespace, 'get', 'secrets')).toBe(false);
    expect(await may(release.namespace, 'create', 'pods')).toBe(false);
    expect(await may(release.namespace, 'create', 'pods', '--subresource=exec')).toBe(false);
    expect(secrets).toEqual(['nats-password']);
  });

  it('lets a job with internet reach the outside, but neither MongoDB nor NATS', async () => {
    const gate = await startGate();
    gate.open();
    const tries = async (name, port) => {
      const { spec } = await release.get('service', `reprise-${name}`);
      return `(nc -w 3 ${spec.clusterIP} ${port} -e true && echo reached || echo blocked) >/out/${name} &`;
    };
    const attempts = await Promise.all([
      tries('gateway', 7377),
      tries('mongodb', 27017),
      tries('nats', 4222),
    ]);

    expect(await client.outputOf(internetJob(`${gate.waitCommand}; ${attempts.join(' ')} wait`))).toEqual({
      gateway: 'reached\n',
      mongodb: 'blocked\n',
      nats: 'blocked\n',
    });
  });

  it('keeps its secrets, its results and a running job through an upgrade', async () => {
    const gate = await startGate();
    const { portable_data_hash } = await client.store({ words: 'one two three\n' });
    const counting = shellJob('wc -w </in/words >/out/count', {
      mounts: { '/in': { kind: 'collection', portable_data_hash } },
    });
    const waiting = await client.submit(internetJob(`echo before; ${gate.waitCommand}; echo after`));
    const first = await client.run(counting);
    const running = await client.until(waiting, 'Running');
    await expect.poll(() => client.log(running)).toBe('before\n');
    const podsNow = async () => (await release.get('pods')).items;
    const before = (await podsNow()).map(({ metadata }) => metadata.uid);

    const upgraded = await release.deploy('upgrade', ...values, { settings: { REPRISE_LOG_LEVEL: 'warn' } });

    const kept = async () =>
      (await podsNow())
        .filter(({ metadata }) => before.includes(metadata.uid))
        .map(({ metadata }) => metadata.name);
    await expect
      .poll(kept, { interval: 1000, timeout: 120_000 })
      .toEqual(['reprise-mongodb-0', 'reprise-nats-0']);
    expect(upgraded.token).toBe(client.token);
    gate.open();
    const { request, container } = await upgraded.finished(waiting);
    expect(request.attempted_container_uuids).toEqual([running.uuid]);
    expect(container).toMatchObject({ state: 'Complete', exit_code: 0 });
    expect(await upgraded.log(container)).toBe('before\nafter\n');

    const again = await upgraded.run(counting);
    expect(again.container.uuid).toBe(first.container.uuid);
    expect(await upgraded.files(again.request.output_uuid)).toEqual({ count: '3\n' });
    const stored = await s3.client.send(new ListObjectsV2Command({ Bucket: s3.bucket, Prefix: 'blocks/' }));
    expect(stored.Contents.map(({ Key }) => Key)).toContainEqual(
      expect.stringContaining(again.container.output.slice(0, 32)),
    );
  });

  it('refuses an upgrade that would replace a lost Secret', async () => {
    await cluster.kubectl('delete', 'secret', 'reprise', '--namespace', release.namespace);
    const { stderr } = await release.helm('upgrade', CHART, ...valuesOptions(...values));

    expect(stderr).toContain('The Secret reprise is missing');
  });
});
