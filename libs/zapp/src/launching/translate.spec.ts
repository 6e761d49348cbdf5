import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Placeholders, Refusal } from '@reprise/domain';
import { DEFAULT_ZOE_SITE, translateZapp } from './translate';
import { splitCommand } from './split-command';

const service = (changes = {}) => ({
  name: 'lab',
  image: 'lab:1',
  environment: [],
  monitor: true,
  total_count: 1,
  essential_count: 1,
  resources: { memory: { min: null, max: null }, cores: { min: null, max: null } },
  startup_order: 0,
  ports: [],
  ...changes,
});
const zapp = (...services) => ({ name: 'My lab', version: 3, will_end: true, size: 7, services });
const translate = (document, site = {}) => translateZapp(document, { ...DEFAULT_ZOE_SITE, ...site }, 'trial');
const lab = (changes) => translate(zapp(service(changes))).spec.components[0];
const valueOf = (value) => lab({ environment: [['V', value]] }).environment.V;
const { number, index, user, address } = Placeholders;

describe('a ZApp', () => {
  it('has essential and elastic instances, and a monitor that is never restarted', () => {
    const worker = service({
      name: 'worker',
      monitor: false,
      total_count: 5,
      essential_count: 2,
      startup_order: 1,
      labels: ['gpu'],
    });

    expect(translate(zapp(service(), worker)).spec).toMatchObject({
      name: 'trial',
      willEnd: true,
      size: 7,
      requiredPartitions: ['gpu'],
      components: [
        { monitor: 'any', restart: { when: 'never' }, workspace: '/mnt/workspace' },
        { essential: 2, elastic: 3, startOrder: 1, restart: { when: 'on-failure', limit: null } },
      ],
    });
  });

  it('restarts nothing if it, or the site, says so', () => {
    const document = zapp(service({ name: 'worker', monitor: false }), service());
    const both = [
      translate({ ...document, disable_autorestart: true }),
      translate(document, { autorestart: false }),
    ];

    expect(both.map(({ spec }) => spec.components[0].restart.when)).toEqual(['never', 'never']);
  });

  it("reserves the minimum, or the site's default, and is limited to the maximum", () => {
    expect(lab()).toMatchObject({
      resources: { vcpus: 0.1, ram: 2 ** 29 },
      limits: { vcpus: null, ram: null },
    });
    expect(
      lab({ resources: { memory: { min: null, max: 2 ** 26 }, cores: { min: 0.5, max: 2 }, shm: 1024 } }),
    ).toMatchObject({
      resources: { vcpus: 0.5, ram: 2 ** 26 },
      limits: { vcpus: 2, ram: 2 ** 26, sharedMemory: 1024 },
    });
  });

  it('has the ids of an account, which it may set itself', () => {
    const { environment } = lab({ environment: [['ZOE_GID', '100']] });

    expect(environment).toMatchObject({ ZOE_UID: '1000', ZOE_GID: '100' });
  });

  it('has volumes, a command and ports', () => {
    const changes = {
      volumes: [{ name: 'data', path: '/srv/data', read_only: true, note: 'any' }],
      command: `run "a b" 'c'`,
      ports: [
        {
          name: 'UI',
          url_template: 'http://{ip_port}{proxy_path}/lab',
          protocol: 'tcp',
          port_number: 80,
          proxy: true,
        },
      ],
    };

    expect(lab(changes)).toMatchObject({
      volumes: [{ source: '/srv/data', target: '/mnt/data', readOnly: true }],
      command: ['run', 'a b', 'c'],
      ports: [{ port: 80, url: `http://${address}/lab` }],
    });
  });

  it.each([
    ['{user_name} {execution_id} {execution_name} {deployment_name}', `${user} ${number} trial prod`],
    ['{dns_name#self} {dns_name#lab0}', `lab${index}-${number}-prod lab0-${number}-prod`],
    ['{{user_name}} {{{deployment_name}}}', '{user_name} {prod}'],
    ['{"a": {"b": "{execution_name}"}}', '{"a": {"b": "trial"}}'],
    ['${HOME} {constructor}', '${HOME} {constructor}'],
    [42, '42'],
  ])('fills in the value %s', (value, wanted) => {
    expect(valueOf(value)).toBe(wanted);
  });

  it('gives back any text whose braces are doubled', () => {
    const text = fc.string({ unit: fc.constantFrom('{', '}', 'user_name', 'dns_name#x', ' ') });
    fc.assert(fc.property(text, (value) => valueOf(value.replace(/[{}]/g, '$&$&')) === value));
  });

  it.each([
    [{ ...zapp(service()), version: 2, priority: 1 }, 'version: must be 3'],
    [{ ...zapp(service()), size: -1 }, 'size: must be a number of at least 0'],
    [zapp(service({ monitor: false })), 'services: must hold at least one service with monitor'],
    [zapp(service({ image: undefined })), 'services[0].image: is required'],
    [zapp(service({ colour: 1 })), 'services[0].colour: is not known'],
    [
      zapp(service({ required_resources: {} })),
      'services[0].required_resources: belongs to an earlier draft',
    ],
    [zapp(service({ essential_count: 2 })), 'services[0].essential_count: must be at most total_count'],
    [zapp(service({ volumes: [['/a', 'a', true]] })), 'services[0].volumes[0]: is a list'],
    [
      zapp(service({ volumes: [{ name: '../etc', path: '/a', read_only: true }] })),
      'services[0].volumes[0].name: must be',
    ],
    [
      zapp(service({ volumes: [{ name: 'workspace', path: '/a', read_only: true }] })),
      '/mnt/workspace is already mounted',
    ],
    [zapp(service({ environment: [['A']] })), 'services[0].environment[0]: must be a pair'],
    [zapp(service({ environment: [['A', '{dns_name#lab1}']] })), '{dns_name#lab1} names no instance'],
    [zapp(service({ command: 'say "a' })), 'services[0].command: has a " that is never closed'],
    [
      zapp(service({ total_count: 11 }), service({ name: 'Lab1' })),
      'services[1].name: gives an instance the name lab10',
    ],
  ])('is refused with its field and cause: %#', (document, reason) => {
    expect(() => translate(document)).toThrow(reason);
  });

  it('is translated or refused, whatever a field holds', () => {
    const keys = [
      ...Object.keys(service()),
      'volumes',
      'command',
      'work_dir',
      'labels',
      'network',
      'replicas',
    ];
    fc.assert(
      fc.property(fc.constantFrom(...keys), fc.jsonValue({ maxDepth: 2 }), (key, value) => {
        try {
          return lab({ [key]: value }).name !== '';
        } catch (error) {
          return error instanceof Refusal;
        }
      }),
      { numRuns: 1000 },
    );
  });
});

it('a command gives back any words that are quoted for a shell', () => {
  const quotings = [
    (word) => `'${word.replaceAll("'", `'\\''`)}'`,
    (word) => `"${word.replace(/["\\]/g, '\\$&')}"`,
  ];
  fc.assert(
    fc.property(fc.array(fc.string()), fc.constantFrom(...quotings), (words, quote) => {
      expect(splitCommand(words.map(quote).join(' \t'), 'command')).toEqual(words);
    }),
  );
});
