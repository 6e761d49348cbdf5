import { it } from 'vitest';
import { ada, exited, given, id, NOW, queued, running, stateAfter } from '../../../../test/support/given';
import { part, restart, specWith } from '../../../../test/support/simulated-application';
import { secondsAfter } from '../values/time';
import { reconcile } from './reconciler';

const [name, REQUEST, CONTAINER] = ['web-0', id('request', 1), id('container', 1)];
const created = (changes) => [
  'ApplicationCreated',
  {
    user: ada.user,
    username: 'ada',
    number: 1,
    origin: 'o',
    spec: specWith([part('web', changes)]),
    secrets: null,
    start: true,
  },
];
const launched = [
  'InstanceLaunched',
  {
    name,
    component: 'web',
    index: 0,
    elastic: false,
    reserve: part('web').resources,
    serial: 1,
    request: REQUEST,
    revision: 1,
  },
];
const presence = { host: 'a', ip: '10.0.0.2', ports: [], ready: true };
const sighted = ['InstanceSighted', { name, container: CONTAINER, presence }];
const ended = (outcome, exitCode, retryAt = null, streak = 0) => [
  'InstanceEnded',
  {
    name,
    outcome,
    reason: `It exited with code ${exitCode}.`,
    container: CONTAINER,
    exitCode,
    outOfMemory: false,
    retryAt,
    streak,
  },
];

/** Reconciles with the instance's request in this status, and its container after this history. */
const observing =
  (status, ...history) =>
  (application) => {
    const run = status && [
      REQUEST,
      { request: { status }, container: stateAfter(CONTAINER, queued(), ...history) },
    ];
    return reconcile(application, {
      now: NOW,
      runs: new Map(run ? [run] : []),
      waitsForOthers: false,
      requestFor: () => REQUEST,
    });
  };

it('launches an instance once', () => {
  given(created()).when(observing()).then(launched);
  given(created(), launched).when(observing()).then();
});

it('records where an instance runs, when that changes', () => {
  const observingStart = observing('Committed', ...running, ['ContainerReported', { presence }]);
  given(created(), launched).when(observingStart).then(sighted);
  given(created(), launched, sighted).when(observingStart).then();
});

it('schedules a restart with the end of an instance', () => {
  given(created(), launched)
    .when(observing('Final', ...exited(1)))
    .then(ended('failed', 1, secondsAfter(NOW, 1), 1));
});

it('finishes an application whose instances have all finished', () => {
  given(created(restart({ when: 'never' })), launched, ended('succeeded', 0))
    .when(observing())
    .then(['ApplicationFinished', { outcome: 'succeeded', reason: 'Every instance has finished.' }]);
});

it('stops, and then removes, an instance that was flexed away', () => {
  const flexed = ['ApplicationFlexed', { component: 'web', essential: 0, elastic: 0, removed: [] }];
  given(created(), launched, flexed)
    .when(observing())
    .then(['InstanceRetired', { name, reason: 'Its component was flexed down.' }]);
  given(created(), launched, flexed, ended('retired', 0))
    .when(observing())
    .then(['InstanceRemoved', { name }]);
});

it('destroys an expired application, once its instances have ended', () => {
  const expired = ['ApplicationExpired'];
  given(created(), ['ApplicationLifetimeSet', { seconds: 1 }])
    .when(observing())
    .then(expired);
  given(created(), launched, expired)
    .when(observing())
    .then(['InstanceRetired', { name, reason: 'The application was destroyed.' }]);
  given(created(), launched, expired, ended('retired', 0)).when(observing()).then(['ApplicationDestroyed']);
});
