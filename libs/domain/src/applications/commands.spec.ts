import { describe, expect, it } from 'vitest';
import { ada, given, id } from '../../../../test/support/given';
import { part, specWith } from '../../../../test/support/simulated-application';
import { invalid, notFound } from '../values/refusal';
import { MAX_LIFETIME_SECONDS } from './check';
import {
  checkNotDestroyed,
  destroyApplication,
  flexApplication,
  launchApplication,
  setLifetime,
  startApplication,
  steerUpgrade,
  stopApplication,
  upgradeApplication,
} from './commands';
import { secretsFor } from './secrets';

const web = (changes) => specWith([part('web', { essential: 2, removed: [], stretches: false, ...changes })]);
const launch = {
  user: ada.user,
  username: 'ada',
  number: 1,
  origin: 'o',
  spec: web(),
  secrets: null,
  start: true,
};
const created = (changes) => ['ApplicationCreated', { ...launch, ...changes }];
const stopped = ['ApplicationStopRequested'];
const destroyed = ['ApplicationDestroyRequested'];

it('an application needs a free name only if its format says so', () => {
  const shared = { spec: { ...web(), uniqueName: false } };
  given()
    .when((namesake) => launchApplication(launch, namesake))
    .then(created());
  given(created())
    .when((namesake) => launchApplication(launch, namesake))
    .then(invalid('name', 'you already have an application called "shop"'));
  given(created())
    .when((namesake) => launchApplication({ ...launch, ...shared }, namesake))
    .then(created(shared));
});

it('an application keeps the secrets that its files name, and needs them all', () => {
  const spec = web({ files: { '/key': { kind: 'secret', name: 'key' } } });
  const key = { kind: 'text', content: 'a' };
  expect(secretsFor(spec, { key, unused: key })).toStrictEqual({ key });
  expect(secretsFor(spec, {}).message).toBe('components.web: the secret "key" was not given');
  expect(secretsFor(spec, { key: { ...key, content: 'a'.repeat(192 * 1024) } }).code).toBe('too-large');
});

it('stopping, starting and destroying record only a change', () => {
  given(created()).when(stopApplication).then(stopped);
  given(created(), stopped).when(stopApplication).then();
  given(created(), stopped).when(startApplication).then(['ApplicationStartRequested']);
  given(created()).when(startApplication).then();
  given(created()).when(destroyApplication).then(destroyed);
  given(created(), destroyed).when(destroyApplication).then();
});

it('an application that is being destroyed is not found', () => {
  given(created(), destroyed)
    .when(checkNotDestroyed)
    .then(notFound(`The application ${id('application', 1)}`));
});

it('a lifetime is positive, or null for none', () => {
  given(created())
    .when(() => setLifetime(null))
    .then(['ApplicationLifetimeSet', { seconds: null }]);
  given(created())
    .when(() => setLifetime(0))
    .then(invalid('lifetime', `must be from 1 to ${MAX_LIFETIME_SECONDS} seconds, but is 0`));
});

describe('flexing', () => {
  const flex = (change, remove) => (application) =>
    flexApplication(application, change ? [{ component: 'web', ...change }] : [], remove);
  const flexed = (essential, elastic = 0, removed = []) => [
    'ApplicationFlexed',
    { component: 'web', essential, elastic, removed },
  ];

  it('sets a count, or adds to it', () => {
    given(created())
      .when(flex({ count: 2 }))
      .then();
    given(created())
      .when(flex({ count: 3 }))
      .then(flexed(3));
    given(created())
      .when(flex({ count: -5, relative: true }))
      .then(flexed(0));
  });

  it('adds elastic instances to a component that has some', () => {
    given(created({ spec: web({ elastic: 1 }) }))
      .when(flex({ count: 5 }))
      .then(flexed(2, 3));
  });

  it('removes an instance by its name', () => {
    given(created())
      .when(flex(null, ['web-0']))
      .then(flexed(1, 0, [0]));
    given(created())
      .when(flex(null, ['web-2']))
      .then(notFound('The instance "web-2"'));
  });
});

describe('an upgrade', () => {
  const plan = { mode: 'manual', autoFinish: false, readySeconds: 60 };
  const release = { revision: 2, spec: web({ image: 'two' }), secrets: null };
  const begun = ['ApplicationUpgradeBegun', { release, plan }];
  const upgrade = (changes) => (application) =>
    upgradeApplication(application, { spec: web({ image: 'two', ...changes }), secrets: null }, plan);
  const steer = (action, rest) => (application) => steerUpgrade(application, { action, ...rest });

  it("rolls out to a running application, and replaces a stopped one's version at once", () => {
    given(created()).when(upgrade()).then(begun);
    given(created(), stopped).when(upgrade()).then(['ApplicationRevised', release]);
  });

  it('keeps the present counts, and cannot change resources', () => {
    given(created())
      .when(upgrade({ essential: 9 }))
      .then(begun);
    given(created())
      .when(upgrade({ resources: { vcpus: 9, ram: 1, gpus: 0 } }))
      .then(invalid('components.web.resources', 'cannot be changed by an upgrade'));
  });

  it('waits for the one before it', () => {
    given(created(), begun)
      .when(upgrade())
      .then(invalid('state', 'an upgrade is under way: finish or cancel it first'));
  });

  it('is approved by component, finished, or cancelled once', () => {
    const { when } = given(created(), begun);
    when(steer('approve', { components: ['web'] })).then([
      'ApplicationUpgradeApproved',
      { instances: ['web-0', 'web-1'] },
    ]);
    when(steer('finish')).then(['ApplicationUpgradeConfirmed']);
    when(steer('cancel')).then(['ApplicationUpgradeCancelled']);
    given(created(), begun, ['ApplicationUpgradeCancelled']).when(steer('cancel')).then();
    given(created()).when(steer('cancel')).then(invalid('state', 'no upgrade is under way'));
  });
});
