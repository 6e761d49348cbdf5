import fs from 'node:fs';
import { getMetadataStorage, IsObject } from 'class-validator';
import { describe, expect, it } from 'vitest';
import { applicationDefaults, componentDefaults } from '@reprise/domain';
import * as contracts from './index';
import { nestedMembersOf } from './validation/check-message';
import { Nested } from './validation/decorators';

const { checkMessage, Heartbeat, JobEnded, LaunchApplication, PresenceReported, SaveRequest } = contracts;

/** These say nothing about what a member holds. */
const SHALLOW = ['isObject', 'isArray', 'isDefined', 'arrayMinSize', 'arrayMaxSize'];

/** The path of every member, at any depth, with the names of the checks on its contents. */
function checksOf(shape, path = shape.name) {
  const rules = getMetadataStorage().getTargetValidationMetadatas(shape, '', true, false);
  return Object.keys(new shape()).flatMap((key) => {
    const nested = nestedMembersOf(shape).find((each) => each.key === key);
    if (nested) return checksOf(nested.shape, `${path}.${key}`);
    const checks = rules
      .filter(({ propertyName, type }) => propertyName === key && type === 'customValidation')
      .map(({ name }) => name)
      .filter((name) => !SHALLOW.includes(name));
    return { path: `${path}.${key}`, checks };
  });
}

const uncheckedIn = (shape) => checksOf(shape).flatMap(({ path, checks }) => (checks.length ? [] : path));

describe("every subject's message", () => {
  // A subject knows its message only as a type, so the names come from the declarations.
  const sources = fs
    .readdirSync(import.meta.dirname)
    .filter((file) => /^[\w-]+\.ts$/.test(file))
    .map((file) => fs.readFileSync(`${import.meta.dirname}/${file}`, 'utf8'));
  const declared = sources.flatMap((source) => [...source.matchAll(/: subject<\s*(\w+)/g)]);
  const names = [...new Set(declared.map(([, name]) => name))].filter((name) => name !== 'object');

  it('is found by this test', () => {
    const groups = Object.keys(contracts).filter((name) => /(?<!Public|Position)Subjects$/.test(name));
    expect(declared).toHaveLength(groups.flatMap((name) => Object.keys(contracts[name])).length);
  });

  it.each(names)('%s is a class with every member checked', (name) => {
    expect(checksOf(contracts[name])).not.toEqual([]);
    expect(uncheckedIn(contracts[name])).toEqual([]);
  });

  it("is opaque only where it carries a client's own JSON", () => {
    const opaque = names
      .flatMap((name) => checksOf(contracts[name]))
      .filter(({ checks }) => checks.includes('opaque'))
      .map(({ path }) => path.replace(/^\w+\./, ''));
    expect([...new Set(opaque)].sort()).toEqual([
      'attributes',
      'body',
      'extras.run.check.schema',
      'report.outputProperties',
      'report.runtimeStatus',
      'spec.source.document',
      'spec.source.notes',
    ]);
  });

  it('would fail here with a member that has no check, or only a shallow one', () => {
    class Inner {
      bare;
      shallow;
    }
    class Outer {
      inner;
    }
    IsObject()(Inner.prototype, 'shallow');
    Nested(Inner)(Outer.prototype, 'inner');
    expect(uncheckedIn(Outer)).toEqual(['Outer.inner.bare', 'Outer.inner.shallow']);
  });
});

describe("a service's command", () => {
  const command = { id: 'i', correlation: 'c', caller: { user: 'u', admin: false, token: 't' }, position: 0 };
  const launch = (overrides) => ({
    ...command,
    spec: {
      ...applicationDefaults('app', { format: 'yarn', document: {} }),
      components: [{ ...componentDefaults('web'), ...overrides }],
    },
  });

  it("keeps every key of a user's maps", () => {
    const mapOf = (value) => Object.fromEntries(['__proto__', 'constructor'].map((key) => [key, value]));
    const sent = JSON.stringify(launch({ environment: mapOf('a'), files: mapOf({ kind: 'folder' }) }));
    expect(sent).toContain('"__proto__":{"kind":"folder"}');
    expect(JSON.stringify(checkMessage(LaunchApplication, JSON.parse(sent)))).toBe(sent);
  });

  it('keeps the members that a newer peer adds, as plain data', () => {
    const sent = { ...launch({ novelty: { a: 1 } }), deadline: 5 };
    expect(checkMessage(LaunchApplication, sent)).toStrictEqual(sent);
  });

  it('is checked even if it has a member called constructor', () => {
    const sent = { ...command, attributes: {}, caller: { constructor: 'x', user: 'u', token: 't' } };
    expect(() => checkMessage(SaveRequest, sent)).toThrow('caller.admin: is required');
  });

  it.each([
    [{ files: { '/a': { kind: 'text' } } }, 'files["/a"].content: is required'],
    [{ files: { '/a': [] } }, 'files["/a"]: must be an object'],
    [{ environment: { A: 1 } }, 'environment: must be an object of strings'],
    [{ ports: {} }, 'ports: must be an array'],
    [{ ports: [null] }, 'ports[0]: must be an object'],
    [{ command: undefined }, 'command: is required'],
  ])('is refused for %j, naming the member', (overrides, message) => {
    expect(() => checkMessage(LaunchApplication, launch(overrides))).toThrow(`spec.components[0].${message}`);
  });

  it("has each of a roster's entries checked", () => {
    const entry = { container: 'c', auth: 'a', stopping: false };
    const check = (...entries) => checkMessage(contracts.RosterChanged, { position: 1, entries });
    expect(check(entry).entries).toEqual([entry]);
    for (const wrong of [null, ...Object.keys(entry).map((key) => ({ ...entry, [key]: 1 }))])
      expect(() => check(entry, wrong)).toThrow('must be a list of roster entries');
  });

  it('must be an object', () => {
    expect(() => checkMessage(SaveRequest, [])).toThrow('a SaveRequest must be an object');
  });
});

describe("an executor's report", () => {
  const job = { executor: 'e', container: 'c', auth: 'a' };
  const capacity = { vcpus: 0.5, ram: 1, gpus: 0 };
  const offer = { name: 'host', capacity, partitions: [] };
  const content = { hash: 'd41d8cd98f00b204e9800998ecf8427e+0', files: 0, bytes: 0 };
  const completion = { exitCode: -1, output: content, log: content, outOfMemory: false };
  const presence = { host: 'host', ip: '10.0.0.2', ports: [], ready: true };

  it('loses its unknown members at every depth', () => {
    const nodes = [{ capacity: { ...capacity, disks: 2 }, partitions: ['a'] }];
    const sent = { ...job, offer: { ...offer, constructor: 1, slurm: { nodes, version: 3 } } };
    expect(checkMessage(Heartbeat, sent).offer).toStrictEqual({
      ...offer,
      slurm: { nodes: [{ capacity, partitions: ['a'] }] },
    });
  });

  it.each([
    ['offer.name: must be a line of 1 to 255', Heartbeat, { offer: { ...offer, name: 'a'.repeat(256) } }],
    ['offer.partitions: must be a list of lines', Heartbeat, { offer: { ...offer, partitions: ['a\nb'] } }],
    ['offer.swarm: must be an object', Heartbeat, { offer: { ...offer, swarm: null } }],
    [
      'offer.capacity.ram: must be a number of at least 0',
      Heartbeat,
      { offer: { ...offer, capacity: { ...capacity, ram: 2 ** 53 } } },
    ],
    ['completion.output: is required', JobEnded, { completion: { exitCode: 0 } }],
    [
      'completion.log.hash: must be a portable data hash',
      JobEnded,
      { completion: { ...completion, log: { ...content, hash: 'a' } } },
    ],
    [
      'completion.usage.peakRam: must be a whole number of at least 0',
      JobEnded,
      { completion: { ...completion, usage: { peakRam: 1e300 } } },
    ],
    [
      'cancellation.usage.cpuSeconds: must be a number of at least 0',
      JobEnded,
      { cancellation: { cause: 'failed', usage: { cpuSeconds: -1 } } },
    ],
    ['cancellation.cause: must be one of', JobEnded, { cancellation: { cause: 'bored' } }],
    [
      'presence.ports[0].port: must be a whole number from 0 to 65535',
      PresenceReported,
      { presence: { ...presence, ports: [{ port: 65536, protocol: 'tcp', address: 'a:1' }] } },
    ],
  ])('is refused with %s', (message, type, members) => {
    expect(() => checkMessage(type, { ...job, ...members })).toThrow(message);
  });
});
