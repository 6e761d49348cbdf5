import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { Services } from '../deploy/support/services';
import { job } from '../support/client';
import { filesIn, folderWith, scratch } from '../support/processes';
import { cluster, startGate } from './support';
import { JobNamespace, startRegistry } from './support/job-namespace';

const services = new Services();
let client, image, onDocker;

const counting = (portable_data_hash, overrides) =>
  job('wc -w </in/words >/out/count', {
    environment: {},
    mounts: { '/in': { kind: 'collection', portable_data_hash } },
    ...overrides,
  });

// One job runs on Docker. Then that executor leaves, and one on Kubernetes is the only one.
beforeAll(async () => {
  await services.open();
  const registry = services.teardown.add(await startRegistry());
  const [namespace, gateway] = await Promise.all([
    JobNamespace.create(registry),
    services.serve(['projector', 'scheduler', 'reuse', 'intake', 'gateway']),
  ]);
  services.teardown.defer(() => namespace.remove());
  ({ client } = gateway);
  image = registry.shell.reference;

  const docker = await services.serve(['executor'], { REPRISE_URL: gateway.url });
  const { portable_data_hash: input } = await client.store({ words: 'one two three\n' });
  onDocker = { input, ...(await client.run(counting(input))) };
  await docker.process.stop();

  await services.serve(['executor'], {
    ...namespace.env,
    REPRISE_URL: gateway.url,
    REPRISE_WORK_DIR: scratch('executor'),
  });
});

afterAll(() => services.stop());

it('reuses a result made on Docker, where the image had another name, and would have made the same', async () => {
  const [reused, again] = await Promise.all(
    [true, false].map((use_existing) =>
      client.run(counting(onDocker.input, { container_image: image, use_existing })),
    ),
  );

  expect(reused.container.uuid).toBe(onDocker.container.uuid);
  expect(await client.files(reused.request.output_uuid)).toEqual({ count: '3\n' });
  expect(again.container.uuid).not.toBe(onDocker.container.uuid);
  expect(again.container).toMatchObject({ exit_code: 0, output: onDocker.container.output });
});

it("runs a pipeline whose steps read each other's output from different nodes", async () => {
  const gate = await startGate();
  // The third number of a pod's address is that of its node.
  const printNode = "ip -4 -o address show eth0 | cut -d. -f3 | sed 's/^/node/'";
  const steps = {
    split: {
      internet: true,
      matrix: { WORD: ['a', 'b'] },
      run: `${gate.waitCommand}; echo $WORD on $(${printNode}) >/out/part`,
    },
    join: {
      inputs: { '/parts': { step: 'split' } },
      run: `cat /parts/*/part >/out/all; echo joined on $(${printNode}) >>/out/all`,
    },
  };
  const cwd = folderWith({ 'pipeline.json': JSON.stringify({ image, memory: '64M', steps }) });
  const running = async () =>
    (await client.get('containers', { filters: [['state', '=', 'Running']] })).items;
  onTestFinished(() => cluster.kubectl('uncordon', 'node1', 'node2'));

  await cluster.kubectl('cordon', 'node2');
  const submitted = client.cli(['submit', 'pipeline.json', '--output', 'results'], { cwd });
  await expect.poll(running, { timeout: 180_000, interval: 200 }).toHaveLength(2);
  await cluster.kubectl('uncordon', 'node2');
  await cluster.kubectl('cordon', 'node1');
  gate.open();

  expect(await submitted).toMatchObject({ code: 0 });
  expect(Object.values(filesIn(`${cwd}/results`))).toEqual(['a on node1\nb on node1\njoined on node2\n']);
});
