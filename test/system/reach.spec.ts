import { once } from 'node:events';
import http from 'node:http';
import path from 'node:path';
import { describe, expect, it } from 'vitest';
import { gated, job } from '../support/client';
import { docker, release, sandboxesOf } from '../support/docker';
import { scratch } from '../support/processes';
import { useStack } from '../support/stack';

const stack = useStack();

const reaching = (reach) => ({ runtime_constraints: { vcpus: 1, ram: 64 * 2 ** 20, ...reach } });
const fetchOf = (route) =>
  `wget -qO- --header "Authorization: Bearer $REPRISE_TOKEN" "$REPRISE_URL/${route}"`;
const own = () => ({ filters: { label: [`reprise.reach=${stack.executor}`] } });

async function expectNothingLeft() {
  await expect.poll(() => docker.listContainers({ all: true, ...own() })).toEqual([]);
  await expect.poll(() => docker.listNetworks(own())).toEqual([]);
}

describe('a container with API: true', () => {
  it('reaches the gateway as itself, and is told addresses that it can reach', async () => {
    const script = `cd /out; env > env
      ${fetchOf('arvados/v1/containers/current')} > current
      ${fetchOf('arvados/v1/keep_services/accessible')} > keep
      ${fetchOf('discovery/v1/apis/arvados/v1/rest')} > discovery`;
    const files = await (await stack.user()).outputOf(job(script, reaching({ API: true })));
    const current = JSON.parse(files.current);
    const token = stack.containerToken(current);

    expect(current.state).toBe('Running');
    expect(files.env.split('\n')).toEqual(
      expect.arrayContaining([
        'ARVADOS_API_HOST=127.0.0.1:7377',
        'ARVADOS_API_HOST_INSECURE=1',
        `ARVADOS_API_TOKEN=${token}`,
        `REPRISE_TOKEN=${token}`,
        'HOSTNAME=reprise',
      ]),
    );
    expect(JSON.parse(files.discovery).rootUrl).toBe('http://127.0.0.1:7377/');
    expect(JSON.parse(files.keep).items).toMatchObject([{ service_host: '127.0.0.1', service_port: 7377 }]);
    await expectNothingLeft();
  });

  it('has no route to anywhere, and one port on its loopback', async () => {
    const script = `ip route > /out/routes; ip -o -4 address | awk '{print $4}' > /out/addresses
      netstat -ltn | awk '/LISTEN/ {print $4}' > /out/ports`;
    expect(await stack.admin.outputOf(job(script, reaching({ API: true })))).toEqual({
      routes: '',
      addresses: '127.0.0.1/8\n',
      ports: '127.0.0.1:7377\n',
    });
  });

  it('keeps its way to the gateway when its executor is killed and takes it over', async () => {
    const script = `until ${fetchOf('arvados/v1/containers/current')} > /out/current; do sleep 0.1; done`;
    const request = await stack.admin.submit(gated(script, reaching({ API: true })));
    const running = await stack.admin.until(request, 'Running');
    await expect.poll(() => sandboxesOf(`reprise.container=${running.uuid}`, false)).toHaveLength(1);
    await stack.restart('SIGKILL');
    await release(running);

    const { container } = await stack.admin.finished(request);
    expect(container).toMatchObject({ uuid: running.uuid, exit_code: 0 });
    expect(JSON.parse((await stack.admin.files(container.output)).current).uuid).toBe(running.uuid);
    await expectNothingLeft();
  });
});

it('serves an executor that reaches the gateway by HTTPS', async () => {
  const executor = await stack.serve(['executor'], {
    REPRISE_URL: stack.url.replace('http:', 'https:'),
    NODE_EXTRA_CA_CERTS: path.join(stack.dataDir, 'tls/cert.pem'),
    REPRISE_WORK_DIR: scratch('executor'),
    REPRISE_EXECUTOR_PARTITIONS: 'far',
  });
  const request = job(`${fetchOf('arvados/v1/keep_services/accessible')} > /out/keep`, {
    ...reaching({ API: true }),
    scheduling_parameters: { partitions: ['far'] },
  });
  const files = await stack.admin.outputOf(request).finally(() => executor.stop());
  // The container spoke plain HTTP, and the gateway saw TLS.
  expect(JSON.parse(files.keep).items).toMatchObject([{ service_ssl_flag: true }]);
});

describe('a container with internet: true', () => {
  it('has a route out, none to its neighbours, and a token only with API: true', async () => {
    const neighbour = await stack.admin.submit(
      job('httpd -p 8000 -h /bin; until [ -e /tmp/go ]; do sleep 0.05; done', reaching({ internet: true })),
    );
    const running = await stack.admin.until(neighbour, 'Running');
    const sandboxes = () => sandboxesOf(`reprise.container=${running.uuid}`, false);
    await expect.poll(sandboxes).toHaveLength(1);
    const [{ IPAddress, Gateway }] = Object.values((await sandboxes())[0].NetworkSettings.Networks);
    await expect
      .poll(async () => (await fetch(`http://${IPAddress}:8000/busybox`, { method: 'HEAD' })).ok)
      .toBe(true);
    // A server on the far side of the container's default route stands for the internet.
    const outside = http.createServer((_, response) => response.end('outside')).listen(0, Gateway);
    await once(outside, 'listening');

    const script = `cd /out; wget -qO outside http://${Gateway}:${outside.address().port}/
      timeout 2 wget -qO /dev/null http://${IPAddress}:8000/busybox && touch neighbour
      ip route | grep -c default > routes
      [ -z "$REPRISE_TOKEN" ] || ${fetchOf('arvados/v1/containers/current')} | grep -c Running > api`;
    const outputs = await Promise.all(
      [false, true].map((API) => stack.admin.outputOf(job(script, reaching({ internet: true, API })))),
    ).finally(() => outside.close());
    const online = { outside: 'outside', routes: '1\n' };
    expect(outputs).toEqual([online, { ...online, api: '1\n' }]);

    await release(running);
    await expectNothingLeft();
  });
});

it('leaves no relay and no network when the stack stops', async () => {
  const request = await stack.admin.submit(gated('true', reaching({ API: true, internet: true })));
  await stack.admin.until(request, 'Running');
  expect(await docker.listNetworks(own())).toHaveLength(1);
  await stack.stop();
  expect(await docker.listContainers({ all: true, ...own() })).toEqual([]);
  expect(await docker.listNetworks(own())).toEqual([]);
});
