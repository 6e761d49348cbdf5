import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { notFound, Placeholders, Refusal } from '@reprise/domain';
import { savedService } from '../status/status';
import { changesOf } from '../status/changes';
import { DEFAULT_YARN_SITE } from './context';
import { translateYarnfile } from './translate';

const MB = 2 ** 20;
const missing = () => Promise.reject(notFound('It'));
const translate = (document, sources = {}) =>
  translateYarnfile(document, DEFAULT_YARN_SITE, 'ada', {
    service: missing,
    text: missing,
    bytes: missing,
    stored: missing,
    ...sources,
  });
const service = (component = {}, rest = {}) => ({
  name: 'shop',
  version: 1,
  components: [{ name: 'web', launch_command: 'serve', ...component }],
  ...rest,
});
const web = async (component, rest, sources) =>
  (await translate(service(component, rest), sources)).spec.components[0];
const lines = (remarks) => remarks.map(({ field, message }) => `${field}: ${message}`);
const docker = { artifact: { id: 'shop:1' } };

describe('a Yarnfile', () => {
  it('is warned of a readiness property that nothing reads', async () => {
    const readiness_check = { type: 'PORT', properties: { port: 80, 'dns.check.enabled': true } };

    expect(lines((await translate(service({ readiness_check }))).warnings)).toEqual([
      'components.web.readiness_check.properties["dns.check.enabled"]: has no effect on a PORT check here',
    ]);
  });

  it('is refused before its defaults or its variables multiply', async () => {
    const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));
    const components = (count) => many(count, (n) => ({ name: `c${n}`, launch_command: 'serve' }));
    const configuration = { env: { LONG: 'x'.repeat(500_000) } };
    const files = many(5000, (n) => ({
      type: 'PROPERTIES',
      dest_file: `f${n}`,
      properties: { a: '${LONG}' },
    }));

    await expect(translate(service({}, { components: components(1001) }))).rejects.toThrow(
      'components: has more than the limit of 1000 components',
    );
    await expect(translate(service({}, { components: components(1000), configuration }))).rejects.toThrow(
      'components: is larger than the limit of 2 MiB',
    );
    await expect(web({ configuration: { ...configuration, files } })).rejects.toThrow(
      'larger than 8 MiB in all',
    );
  });

  it('may separate a class path with <CPS>', async () => {
    const { environment } = await web({ configuration: { env: { CLASSPATH: 'lib/*<CPS>conf' } } });

    expect(environment.CLASSPATH).toBe('lib/*:conf');
  });

  it('may have numbers as text, text as numbers, nulls and any case', async () => {
    const { spec, warnings } = await translate(
      service(
        {
          number_of_containers: '2',
          resource: { cpus: '3', memory: 64, profile: null },
          restart_policy: 'never',
        },
        { lifetime: '60', id: 'mine', colour: 'red' },
      ),
    );

    expect(spec).toMatchObject({ version: '1', lifetime: 60, willEnd: true });
    expect(spec.components[0]).toMatchObject({ essential: 2, resources: { vcpus: 3, ram: 64 * MB } });
    expect(lines(warnings)).toEqual(['colour: is not a field of the API, and is ignored']);
  });

  it.each([
    [service({}, { version: null }), 'version: is required'],
    [service({}, { name: 'My Shop' }), 'name: must be a lower-case letter'],
    [service({}, { lifetime: 0 }), 'lifetime: must be a positive number'],
    [service({}, { components: [] }), 'components: must hold at least one'],
    [service({ launch_command: ' ' }), 'components.web.launch_command: is required'],
    [service({ number_of_containers: -1 }), 'components[0].number_of_containers: must be'],
    [service({ number_of_containers: 2e9 }), 'the limit is 250'],
    [
      service({ resource: { memory: '2G' } }),
      'components[0].resource.memory: must be a positive whole number of megabytes',
    ],
    [
      service({ resource: { profile: 'default', cpus: 1, memory: 1 } }),
      'takes a profile, or cpus and memory',
    ],
    [service({ dependencies: ['web'] }), 'form a cycle: web -> web'],
    [service({ dependencies: ['db'] }), 'there is no component "db"'],
    [service({ readiness_check: { type: 'PORT' } }), 'readiness_check.properties.port: is required'],
    [
      service({ readiness_check: { type: 'HTTP', artifact: { id: 'a' } } }),
      'readiness_check.artifact: is marked as not implemented',
    ],
    [service({ name: 'a'.repeat(45), unique_component_support: 'true' }), 'at most 44 characters'],
    [service({ configuration: { files: [{ dest_file: 'a/b' }] } }), 'a file name with no folder'],
    [service({ configuration: { files: [{ dest_file: '/a' }] } }), 'only with a DOCKER artifact'],
    [
      service({ configuration: { files: [{ dest_file: 'a' }, { dest_file: './a' }] } }),
      'files[1].dest_file: repeats "a"',
    ],
    [service({ configuration: { files: [{ dest_file: 'a', type: 'STATIC' }] } }), 'src_file: is required'],
  ])('is refused with its field and cause: %#', async (document, reason) => {
    await expect(translate(document)).rejects.toThrow(reason);
  });

  it('is translated or refused, whatever is put anywhere in it', async () => {
    const whole = service(
      {
        ...docker,
        resource: { cpus: 1, additional: { 'yarn.io/gpu': { value: 1 } } },
        readiness_check: { type: 'HTTP', properties: { url: 'http://${THIS_HOST}/', timeout: 1 } },
        placement_policy: { constraints: [{ type: 'AFFINITY', scope: 'NODE', node_partitions: ['a'] }] },
        configuration: {
          env: { A: 'a' },
          files: [{ type: 'YAML', dest_file: 'a', src_file: 'b', properties: { k: 'v' } }],
        },
      },
      { quicklinks: { home: 'http://web:80' }, kerberos_principal: { keytab: 'k' } },
    );
    const paths = (value) =>
      typeof value === 'object'
        ? Object.keys(value).flatMap((key) => [[key], ...paths(value[key]).map((rest) => [key, ...rest])])
        : [];
    await fc.assert(
      fc.asyncProperty(
        fc.constantFrom(...paths(whole)),
        fc.jsonValue({ maxDepth: 2 }),
        fc.string(),
        async (path, value, source) => {
          const document = structuredClone(whole);
          path.slice(0, -1).reduce((holder, key) => holder[key], document)[path.at(-1)] = value;
          const outcome = await translate(document, { text: async () => source }).catch((error) => error);
          expect(outcome instanceof Refusal || 'spec' in outcome).toBe(true);
        },
      ),
      { numRuns: 1500 },
    );
  });

  it.each([
    ['AFFINITY', true],
    ['AFFINITY_WITH_CARDINALITY', true],
    ['ANTI_AFFINITY', undefined],
  ])('with the constraint %s is kept on one host: %s', async (type, oneHost) => {
    const placement_policy = { constraints: [{ type, scope: 'NODE' }] };

    expect((await translate(service({ placement_policy }))).spec.oneHost).toBe(oneHost);
  });

  it('reports what the site lacks, and is otherwise checked', async () => {
    const { unmetNeeds } = await translate(
      service({
        number_of_containers: 2,
        resource: { profile: 'huge', additional: { fpga: { value: 1 } } },
        placement_policy: { constraints: [{ type: 'ANTI_AFFINITY', scope: 'node' }] },
        configuration: { files: [{ dest_file: 'a', src_file: 'a.txt' }] },
      }),
    );

    expect(unmetNeeds.map(({ field }) => field.replace('components.web.', '')).sort()).toEqual([
      'configuration.files.a.src_file',
      'placement_policy.constraints[0]',
      'resource.additional.fpga',
      'resource.profile',
    ]);
  });
});

describe('a component', () => {
  it("takes its service's defaults whole, and its configuration key by key", async () => {
    const files = (properties) => [{ type: 'PROPERTIES', dest_file: 'p', properties }];
    const component = await web(
      {
        launch_command: '',
        resource: { cpus: 2 },
        configuration: { env: { B: 'own' }, files: files({ b: 'own' }) },
      },
      {
        ...docker,
        number_of_containers: 3,
        resource: { memory: 64 },
        configuration: { env: { A: 'base', B: 'base' }, files: files({ a: 'base', b: 'base' }) },
      },
    );

    expect(component).toMatchObject({
      image: 'shop:1',
      command: null,
      essential: 3,
      cwd: '/yarn/work',
      resources: { vcpus: 2, ram: 512 * MB },
      environment: { A: 'base', B: 'own' },
      files: { '/yarn/work/conf/p': { content: 'a=base\nb=own\n' } },
    });
  });

  it('of type SERVICE is replaced by the components of that service, which others can override', async () => {
    const stored = await translate(
      service({ name: 'db', number_of_containers: 2, configuration: { env: { A: '1' } } }),
    );
    const components = [
      { name: 'backend', artifact: { type: 'SERVICE', id: 'store' }, launch_command: 'ignored' },
      { name: 'db', configuration: { env: { B: '2' } } },
      { name: 'web', launch_command: 'serve', dependencies: ['backend'] },
    ];
    const { spec } = await translate(service({}, { components }), {
      service: async () => savedService(stored.spec),
    });

    expect(spec.components).toMatchObject([
      { name: 'db', essential: 2, environment: { A: '1', B: '2' } },
      { name: 'web', dependencies: ['db'] },
    ]);
    expect(lines((await translate(service({}, { components }))).unmetNeeds)).toEqual([
      'artifact.id: "store" cannot be read: It was not found',
    ]);
  });

  it('has a profile, overridden in part, and GPUs', async () => {
    const resource = { profile: 'maximum', cpus: 2, additional: { 'yarn.io/gpu': { value: 4 } } };

    expect((await web({ resource })).resources).toEqual({ vcpus: 2, ram: 8192 * MB, gpus: 4 });
  });

  it('runs its command in a shell, with variables from YARN, from itself and from the image', async () => {
    const env = {
      WHO: '${USER}.${DOMAIN}',
      PATH: '$PATH:/more',
      SECRET: "pa$word'${none}",
      HOME2: '{{HOME}}/x',
    };
    const { command, environment } = await web({
      launch_command: 'echo ${SERVICE_NAME} ${WHO} <LOG_DIR> {{PATH}} "$SECRET" ${HOME2} $((1 + 1))',
      configuration: { env },
    });
    const printed = execFileSync(command[0], command.slice(1), {
      env: { PATH: '/usr/bin:/bin', HOME: '/h', ...environment },
    });

    expect(printed.toString()).toBe(
      "shop ada.reprise.internal /yarn/logs /usr/bin:/bin:/more pa$word'${none} /h/x 2\n",
    );
  });

  it('passes arguments to its image in ENTRYPOINT mode', async () => {
    const env = {
      YARN_CONTAINER_RUNTIME_DOCKER_RUN_OVERRIDE_DISABLE: 'true',
      YARN_CONTAINER_RUNTIME_DOCKER_MOUNTS: '/a:/b:ro, /c:/d',
    };

    expect(
      await web({ ...docker, launch_command: '-v,--say "a, b" ${USER}', configuration: { env } }),
    ).toMatchObject({
      entrypoint: null,
      command: ['-v', '--say', 'a, b', '${USER}'],
      volumes: [
        { source: '/a', target: '/b', readOnly: true },
        { source: '/c', target: '/d', readOnly: false },
      ],
    });
  });

  it('has a readiness check and a restart policy', async () => {
    const properties = {
      'yarn.service.container-failure-per-component.threshold': 2,
      'yarn.service.container-failure.retry.max': 1,
    };
    const readiness_check = {
      type: 'HTTP',
      properties: { url: 'http://${THIS_HOST}:81/up?a=1', 'max.success': 399 },
    };

    expect(await web({ readiness_check, configuration: { properties } })).toMatchObject({
      readiness: { kind: 'http', port: 81, path: '/up?a=1', statuses: [200, 399] },
      restart: { when: 'always', limit: 5 },
    });
  });

  it('publishes the port that a quicklink names', async () => {
    const quicklinks = {
      Home: 'http://web-0.${SERVICE_NAME}.${USER}.${DOMAIN}:81/a',
      Docs: 'https://example.org/',
    };

    expect((await web({}, { quicklinks })).ports).toEqual([
      { name: 'Home', port: 81, protocol: 'tcp', url: `http://${Placeholders.address}/a` },
    ]);
  });
});

describe('a service', () => {
  it('needs its queue and its labels as partitions', async () => {
    const partitions = async (queue) =>
      (await translate(service({ placement_policy: { label: 'ssd' } }, { queue }))).spec.requiredPartitions;

    expect([await partitions('root.sales'), await partitions('default')]).toEqual([
      ['sales', 'ssd'],
      ['ssd'],
    ]);
  });

  it('keeps its keytab out of its specification', async () => {
    const kerberos_principal = { principal_name: 'web/_HOST@SHOP', keytab: 'hdfs:///k' };
    const { spec, secrets } = await translate(service({}, { kerberos_principal }), {
      bytes: async () => Buffer.from('open sesame'),
    });

    expect(atob(secrets.keytab)).toBe('open sesame');
    expect(JSON.stringify(spec)).not.toContain(secrets.keytab);
    expect(spec.components[0].environment.KRB5_PRINCIPAL).toBe(
      `web/${Placeholders.instance}.shop.ada.reprise.internal@SHOP`,
    );
  });

  it.each([
    [{}, []],
    [{ state: 'STOPPED' }, [{ kind: 'stop' }]],
    [{ lifetime: -1, state: 'STARTED' }, [{ kind: 'lifetime', seconds: null }, { kind: 'start' }]],
    [{ version: '2' }, [{ kind: 'upgrade', plan: {} }]],
    [
      { version: '2', state: 'UPGRADING' },
      [{ kind: 'upgrade', plan: { mode: 'manual', autoFinish: false } }],
    ],
    [
      { state: 'FLEX', components: [{ name: 'web', number_of_containers: -1 }] },
      [{ kind: 'flex', changes: [{ component: 'web', count: -1, relative: true }], remove: [] }],
    ],
    [
      { components: [{ name: 'web', decommissioned_instances: ['web-0.shop'] }] },
      [{ kind: 'flex', changes: [], remove: ['web-0'] }],
    ],
    [
      { components: [{ name: 'web', launch_command: 'other' }] },
      'components.web.launch_command: can be changed only by an upgrade',
    ],
    [{ state: 'EXPRESS_UPGRADING', version: '1' }, 'version: must differ'],
  ])('reads the update %j', async (update, wanted) => {
    const application = { spec: (await translate(service())).spec, upgrade: null };

    if (Array.isArray(wanted)) expect(changesOf(update, application)).toEqual(wanted);
    else expect(() => changesOf(update, application)).toThrow(wanted);
  });
});
