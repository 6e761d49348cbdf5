import fs from 'node:fs';
import path from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { randomText } from '@reprise/platform';
import { docker } from '../support/docker';
import {
  destroyApplications,
  waitForExecution,
  waitForPage,
  waitForService,
  SERVICES,
  ZOE,
} from '../support/application-apis';
import { servers } from '../support/processes';
import { useStack } from '../support/stack';

const corpus = process.env.REPRISE_TEST_CORPUS;
if (!corpus) throw new Error('Set REPRISE_TEST_CORPUS to a folder that has the folder "specs" beside it.');

const IMAGE = `reprise-examples:${randomText(10)}`;

/** The JSON examples of a specification, in order, with a local image and no GPUs. */
function examplesIn(name) {
  const text = fs.readFileSync(path.join(corpus, '../specs', name), 'utf8');
  const local = (key, value) => {
    if (key === 'artifact') return { ...value, id: IMAGE };
    return key === 'image' ? IMAGE : key === 'additional' ? undefined : value;
  };
  return text.match(/^\{$.*?^\}/gms).map((example) => JSON.parse(example, local));
}

const [hello, shown, lifetime, stop, start, flex, hbase] = examplesIn('yarn-service-api.txt');
const [notebook] = examplesIn('zapp-format.txt');

/** Stand-ins for the programs that the examples run. Each serves what it was given. */
const PROGRAMS = {
  '/start_nginx.sh': 'exec httpd -f -p 80',
  '/usr/hdp/current/hbase-master/bin/hbase': `cd $HBASE_LOG_DIR && cat /etc/h*/conf/*.xml > master-status && exec httpd -f -p 16010`,
  '/usr/hdp/current/hbase-regionserver/bin/hbase': `
    setting() { grep "<name>$1<" /etc/hbase/conf/hbase-site.xml | sed 's/.*<value>//; s/<.*//'; }
    until wget -q -O /dev/null http://$(setting hbase.master.hostname):16010/master-status; do sleep 1; done
    echo $(setting hbase.regionserver.hostname) reached the master; exec httpd -f`,
  '/notebook': 'cd /tmp; echo $NB_USER > index.html; exec httpd -f -p 8888',
};

beforeAll(async () => {
  const install =
    'while [ $# != 0 ]; do mkdir -p ${1%/*}/; printf "#!/bin/sh\\n%s\\n" "$2" > $1; chmod +x $1; shift 2; done';
  const builder = await docker.createContainer({
    Image: servers.image,
    Cmd: ['sh', '-c', install, 'sh', ...Object.entries(PROGRAMS).flat()],
    NetworkDisabled: true,
  });
  await builder.start();
  await builder.wait();
  const [repo, tag] = IMAGE.split(':');
  const changes = 'CMD ["/notebook"]\nWORKDIR /';
  await builder.commit({ _query: { container: builder.id, repo, tag, changes }, _body: {} });
  await builder.remove();
});
afterAll(() => docker.getImage(IMAGE).remove({ force: true }));

const stack = useStack({
  REPRISE_EXECUTOR_VCPUS: '8',
  REPRISE_EXECUTOR_RAM: '16G',
  REPRISE_YARN_FS_URI: 'hdfs://files.invalid:8020',
  REPRISE_YARN_ZK_QUORUM: 'keeper.invalid:2181',
});
let ada;
beforeAll(async () => void (ada = await stack.user('ada')));
afterEach(() => destroyApplications(stack));

describe("the YARN Service API's examples", () => {
  it('create a service, and change its lifetime, state and size', async () => {
    const route = `${SERVICES}/${hello.name}`;
    const statusOf = async (method, to, body) => (await ada.call(method, to, { body })).status;
    expect(await statusOf('POST', SERVICES, hello)).toBe(202);

    const status = await waitForService(ada, hello.name, 'READY');
    const {
      id: _id,
      components: [
        {
          containers: [container],
          ...component
        },
      ],
      ...service
    } = shown;
    expect(status).toMatchObject({ ...service, components: [component] });
    expect(status.components[0].containers).toMatchObject([
      {
        ...Object.fromEntries(
          Object.entries(container).map(([key, value]) => [key, expect.any(value.constructor)]),
        ),
        state: 'READY',
      },
    ]);

    expect(await statusOf('PUT', route, lifetime)).toBe(204);
    expect((await ada.get(route)).lifetime).toSatisfy(
      (left) => left > lifetime.lifetime / 2 && left <= lifetime.lifetime,
    );

    expect(await statusOf('PUT', route, stop)).toBe(204);
    await expect
      .poll(() => ada.get(route))
      .toMatchObject({ state: 'STOPPED', number_of_running_containers: 0 });
    expect(await statusOf('PUT', route, start)).toBe(204);
    await waitForService(ada, hello.name, 'READY');

    expect(await statusOf('PUT', `${route}/components/${flex.name}`, flex)).toBe(200);
    expect((await waitForService(ada, hello.name, 'READY')).number_of_running_containers).toBe(
      flex.number_of_containers,
    );
  });

  it('create HBase, whose region servers find their master by the name in their config file', async () => {
    await ada.post(`${SERVICES}/${hbase.name}`, hbase);
    const { components, quicklinks } = await waitForService(ada, hbase.name, 'READY');
    const domain = `${hbase.name}.ada.reprise.internal`;

    await expect
      .poll(async () => (await ada.cliOk(['app', 'logs', hbase.name, 'regionserver'])).stdout, {
        interval: 1000,
      })
      .toBe(
        [0, 1, 2]
          .map((index) => `regionserver-${index} | regionserver-${index}.${domain} reached the master\n`)
          .join(''),
      );
    const page = await waitForPage(Object.values(components[0].containers[0].endpoints)[0]);
    expect(page).toContain(
      `<value>hdfs://files.invalid:8020/user/ada/.yarn/services/${hbase.name}/hbase</value>`,
    );
    expect(page + JSON.stringify(quicklinks)).not.toContain('${');
  });
});

it("the ZApp format's example serves its notebook at its endpoint", async () => {
  const { execution_id: id } = await ada.post(`${ZOE}/execution`, {
    name: 'notebook',
    application: notebook,
  });
  await waitForExecution(ada, id, 'running');
  const { endpoints } = await ada.get(`${ZOE}/execution/endpoints/${id}`);

  expect(await waitForPage(endpoints[0][1])).toBe('ada\n');
});
