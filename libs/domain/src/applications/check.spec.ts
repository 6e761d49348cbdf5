import { describe, expect, it } from 'vitest';
import { part, SimulatedApplication, specWith } from '../../../../test/support/simulated-application';
import { checkApplication } from './check';
import { instanceRequest } from './instance-request';
import { Placeholders } from './placeholders';

const needing = (name, ...dependencies) => part(name, { dependencies });

describe('an application is refused', () => {
  it.each([
    [
      'components.b.dependencies: form a cycle: b -> c -> b',
      [needing('a', 'b'), needing('b', 'c'), needing('c', 'b')],
    ],
    ['components.a.dependencies: form a cycle: a -> a', [needing('a', 'a')]],
    ['components.a.dependencies: there is no component "b"', [needing('a', 'b')]],
    [
      'components.a.dependencies: b comes later in the start order',
      [needing('a', 'b'), part('b', { startOrder: 1 })],
    ],
    ['components.a: two components have this name', [part('a'), part('a')]],
    [
      'components: two instances would be called a10',
      [part('a', { essential: 11 }), part('a1')],
      { separator: '' },
    ],
    [
      'components.a: two things are mounted at /w',
      [part('a', { workspace: '/w', files: { '/w': { kind: 'folder' } } })],
    ],
    [
      'components.a: "/a/../b" must be an absolute path',
      [part('a', { volumes: [{ source: '/a/../b', target: '/b' }] })],
    ],
    [
      'components.a.resources: needs at least 0.01 CPUs',
      [part('a', { resources: { vcpus: 0, ram: 1, gpus: 0 } })],
    ],
    ['components: must have at least one component', []],
    ['lifetime: must be from 1 to', [part('a')], { lifetime: 1e15 }],
  ])('with %s', (message, components, overrides) => {
    expect(checkApplication(specWith(components, overrides)).message).toContain(message);
  });

  it('but not for two ways to the same dependency', () => {
    const diamond = [needing('a', 'b', 'c'), needing('b', 'd'), needing('c', 'd'), part('d')];
    expect(checkApplication(specWith(diamond))).toBeUndefined();
  });
});

it("an instance's request has its placeholders filled in, and all other text as it was", () => {
  const { instance, index, number, user, ipOf, hostOf } = Placeholders;
  const text = `${instance} ${index} ${number} ${user} ${ipOf('db', 0)} ${hostOf('db', 0)} $& @reprise.constructor@`;
  const filled = 'web-1 1 1 ada 10.0.0.3 db-0.ada $& @reprise.constructor@';
  const web = {
    essential: 2,
    command: [text],
    environment: { A: text },
    files: { '/f': { kind: 'text', content: text } },
  };
  const app = new SimulatedApplication([
    part('web', web),
    part('db', { hostname: `${instance}.${user}` }),
  ]).ready('db-0');

  expect(
    instanceRequest(app.application, app.instance('web-1'), { priority: 1, secrets: {} }).attributes,
  ).toMatchObject({
    command: [filled],
    environment: { A: filled },
    mounts: { '/f': { content: filled } },
    use_existing: false,
    container_count_max: 1,
  });
});
