import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  part,
  SimulatedApplication,
  restart,
  specWith,
} from '../../../../test/support/simulated-application';
import { requestActionsOf } from './reconciler';
import { reservationOf } from './status';
import {
  destroyApplication,
  flexApplication,
  setLifetime,
  startApplication,
  steerUpgrade,
  stopApplication,
  upgradeApplication,
} from './commands';

const flex = (component, count, relative) => (app) => flexApplication(app, [{ component, count, relative }]);
const steer = (action, more) => (app) => steerUpgrade(app, { action, ...more });
const upgrade = (plan) => (app) => {
  const spec = specWith(app.spec.components.map((each) => ({ ...each, image: 'two' })));
  return upgradeApplication(
    app,
    { spec, secrets: null },
    { mode: 'rolling', autoFinish: true, readySeconds: 60, ...plan },
  );
};

describe('starting', () => {
  it('waits for every instance of a dependency to be ready', () => {
    const app = new SimulatedApplication([
      part('web', { dependencies: ['db'] }),
      part('db', { essential: 2 }),
    ]);
    expect(app.status).toBe('accepted');
    expect(app.ready('db-0').start('db-1').states).toEqual({ 'db-0': 'ready', 'db-1': 'running' });
    expect(app.ready('db-1').states['web-0']).toBe('pending');
    expect(app.status).toBe('starting');
    expect(app.ready('web-0').status).toBe('ready');
  });

  it('takes a dependency that has finished as met, and frees its resources', () => {
    const app = new SimulatedApplication([
      part('setup', restart({ when: 'on-failure' })),
      part('web', { dependencies: ['setup'] }),
    ]);
    expect(app.instance('setup-0').reserve.vcpus).toBe(2);
    expect(app.exit('setup-0', 0).states).toEqual({ 'setup-0': 'ended', 'web-0': 'pending' });
    expect(app.instance('web-0').reserve.vcpus).toBe(1);
  });

  it('follows the start order without waiting for readiness, and adds elastic instances last', () => {
    const app = new SimulatedApplication([part('worker', { startOrder: 5, elastic: 1 }), part('master')]);
    expect(app.states).toEqual({ 'master-0': 'pending' });
    expect(app.start('master-0').states).toEqual({ 'master-0': 'running', 'worker-0': 'pending' });
    expect(app.start('worker-0').instance('worker-1')).toMatchObject({ elastic: true, state: 'pending' });
    expect(app.ready('master-0', 'worker-0').status).toBe('ready');
  });

  it('launches nothing while it waits for another application', () => {
    expect(new SimulatedApplication([part('web')], {}, { waitsForOthers: true }).states).toEqual({});
  });

  it('asks again for a request that a crash kept from being made, and for no other', () => {
    const app = new SimulatedApplication([part('web', { essential: 2 })]);
    app.runs.delete(app.instance('web-1').request);
    expect(requestActionsOf(app.application, app)).toEqual([
      { do: 'submit', instance: app.instance('web-1') },
    ]);
  });
});

describe('restarting', () => {
  const waitAfter = (app, code) =>
    (Date.parse(app.exit('web-0', code).instance('web-0').lastEnd.retryAt) - Date.parse(app.now)) / 1000;

  it('doubles the wait up to a ceiling, and forgets that after a long run', () => {
    const app = new SimulatedApplication([part('web', restart({ delaySeconds: 2, maxDelaySeconds: 10 }))]);
    for (const seconds of [2, 4, 8, 10, 10]) {
      expect(waitAfter(app, 1)).toBe(seconds);
      expect(app.wait(seconds - 1).states['web-0']).toBe('ended');
      expect(app.wait(1).states['web-0']).toBe('pending');
    }
    expect(waitAfter(app.ready('web-0').wait(60), 1)).toBe(2);
  });

  it.each([
    ['always', 0, 'starting'],
    ['always', 1, 'starting'],
    ['on-failure', 0, 'succeeded'],
    ['on-failure', 1, 'starting'],
    ['never', 0, 'succeeded'],
    ['never', 1, 'failed'],
  ])('under %s, exit code %i leaves the application %s', (when, code, status) => {
    expect(new SimulatedApplication([part('web', restart({ when }))]).exit('web-0', code).status).toBe(
      status,
    );
  });

  it('fails the application past the limit, counting only failures within the window', () => {
    const app = new SimulatedApplication([
      part('web', restart({ limit: 1, windowSeconds: 100 })),
      part('db'),
    ]);
    expect(app.exit('web-0', 1).wait(100).exit('web-0', 1).wait(30).status).toBe('starting');
    expect(app.exit('web-0', 7).status).toBe('stopping');
    expect(app.drain().application.result).toEqual({
      outcome: 'failed',
      reason: 'web has failed 2 times, and its limit is 1. web-0: It exited with code 7.',
    });
    expect(app.execute(startApplication).exit('web-0', 1).status).toBe('starting');
  });

  it.each([{ evicted: true }, { cancelCause: 'executor-lost' }, { cancelCause: 'executor-stopped' }])(
    'runs again at once, whatever the policy, after %o',
    (facts) => {
      const app = new SimulatedApplication([part('web', restart({ when: 'never', limit: 0 }))]);
      expect(app.ready('web-0').cancel('web-0', facts).instance('web-0')).toMatchObject({
        state: 'pending',
        restarts: 1,
      });
    },
  );

  it('does not replace an instance whose request is Final until its container has stopped', () => {
    const app = new SimulatedApplication([part('web')]).ready('web-0');
    app.runs.get(app.instance('web-0').request).request.status = 'Final';
    expect(app.settle().wait(100).application.launches).toBe(1);
  });

  it('fails at once for a first request that is refused, but not for a later one', () => {
    expect(
      new SimulatedApplication([part('web')]).refuse('web-0', 'No image.').application.result.reason,
    ).toBe('web-0: No image.');
    const grown = new SimulatedApplication([part('web')]).ready('web-0').execute(flex('web', 2));
    expect(grown.refuse('web-1', 'No image.').status).toBe('flexing');
  });

  it('fails when too few instances are ready for too long', () => {
    const health = { percent: 60, windowSeconds: 20, initialDelaySeconds: 10 };
    const app = new SimulatedApplication([part('web', { essential: 3, health })])
      .ready('web-0', 'web-1')
      .wait(100);
    expect(app.start('web-1').wait(19).status).toBe('starting');
    expect(app.wait(1).drain().application.result.reason).toBe(
      'Less than 60% of web has been ready for 20 seconds.',
    );
  });
});

describe('a monitor', () => {
  const watched = (monitor) =>
    new SimulatedApplication([
      part('job', { essential: 2, monitor, ...restart({ when: 'never' }) }),
      part('db'),
    ]);

  it('ends the application with any one of its instances', () => {
    expect(watched('any').exit('job-1', 0).drain().status).toBe('succeeded');
    expect(watched('any').exit('job-1', 1).drain().status).toBe('failed');
  });

  it('or with all of them', () => {
    const app = watched('all').exit('job-1', 0);
    expect(app.status).toBe('starting');
    expect(app.exit('job-0', 0).drain().status).toBe('succeeded');
  });
});

describe('flexing', () => {
  it('adds the next indexes, and takes away the highest', () => {
    const app = new SimulatedApplication([part('web')]).ready('web-0').execute(flex('web', 3));
    expect([app.status, app.ready('web-1', 'web-2').status]).toEqual(['flexing', 'ready']);
    expect(app.execute(flex('web', -2, true)).states).toEqual({
      'web-0': 'ready',
      'web-1': 'stopping',
      'web-2': 'stopping',
    });
    expect([app.status, app.drain().status]).toEqual(['flexing', 'ready']);
    expect(app.execute(flex('web', -9, true)).drain().states).toEqual({});
    expect(app.status).toBe('ready');
  });

  it('takes away a named instance, and does not use its index again', () => {
    const app = new SimulatedApplication([part('web', { essential: 3 })]).execute((each) =>
      flexApplication(each, [], ['web-1']),
    );
    expect(Object.keys(app.drain().execute(flex('web', 3)).states)).toEqual(['web-0', 'web-2', 'web-3']);
  });

  it('keeps an elastic component elastic', () => {
    const app = new SimulatedApplication([part('worker', { elastic: 2 })])
      .execute(flex('worker', 1))
      .execute(flex('worker', 5));
    expect(reservationOf(app.application).vcpus).toBe(1);
  });

  it('lets a restart ask for only the resources that it had', () => {
    const app = new SimulatedApplication([part('web')])
      .ready('web-0')
      .execute(flex('web', 9))
      .exit('web-0', 1)
      .wait(1);
    expect(['web-0', 'web-1'].map((name) => app.instance(name).reserve.vcpus)).toEqual([1, 9]);
  });

  it.each([
    ['web', -1, 'components.web: its number of instances must be a whole number of at least 0, but is -1'],
    ['web', 1e15, 'components: would have 1000000000000000 instances, and the limit is 250'],
    ['db', 1, 'The component "db" was not found'],
  ])('refuses %s at %d', (name, count, message) => {
    expect(() => new SimulatedApplication([part('web')]).execute(flex(name, count))).toThrow(message);
  });
});

describe('stopping and lifetime', () => {
  it('starts afresh only once the last run is gone', () => {
    const app = new SimulatedApplication([part('web')])
      .ready('web-0')
      .execute(stopApplication)
      .execute(startApplication);
    expect(app.states).toEqual({ 'web-0': 'stopping' });
    expect(app.drain().states).toEqual({ 'web-0': 'pending' });
  });

  it('counts the lifetime from the first start, through a stop, and then destroys the application', () => {
    const app = new SimulatedApplication([part('web')], { lifetime: 60 }).wait(500).ready('web-0').wait(30);
    expect(app.execute(stopApplication).drain().wait(29).status).toBe('stopped');
    expect(app.wait(1).status).toBe('destroyed');
  });

  it('counts a new lifetime from now, or lifts it', () => {
    const app = new SimulatedApplication([part('web')], { lifetime: 60 }).ready('web-0').wait(50);
    expect(app.execute(() => setLifetime(null)).wait(1000).status).toBe('ready');
    expect(app.execute(() => setLifetime(20)).wait(19).status).toBe('ready');
    expect([app.wait(1).status, app.drain().status]).toEqual(['destroying', 'destroyed']);
  });
});

describe('an upgrade', () => {
  const upgrading = (plan, overrides) =>
    new SimulatedApplication([part('web', { essential: 2, ...overrides })])
      .ready('web-0', 'web-1')
      .execute(upgrade(plan));

  it('replaces one instance at a time, each once the last is ready and steady', () => {
    const app = upgrading();
    expect(app.states).toEqual({ 'web-0': 'stopping', 'web-1': 'ready' });
    expect(app.drain().ready('web-0').wait(1).states).toEqual({ 'web-0': 'ready@2', 'web-1': 'ready' });
    expect(app.wait(1).drain().ready('web-1').status).toBe('upgrading');
    expect(app.wait(2).status).toBe('ready');
  });

  it('halts when the new version never gets ready, and restarts the others as they were', () => {
    const app = upgrading().drain().start('web-0').wait(60);
    expect(app.application.upgrade.halted).toBe('web-0 was not ready within 60 seconds.');
    expect(app.exit('web-1', 1).wait(999).states).toEqual({ 'web-0': 'running@2', 'web-1': 'pending' });
  });

  it('halts when the new version fails, which does not fail the application', () => {
    const app = upgrading({}, { monitor: 'any', ...restart({ when: 'never', limit: 0 }) })
      .drain()
      .exit('web-0', 2);
    expect([app.status, app.application.upgrade.halted]).toEqual([
      'upgrading',
      'web-0: It exited with code 2.',
    ]);
    expect(app.execute(steer('cancel')).ready('web-0').wait(2).states).toEqual({
      'web-0': 'ready',
      'web-1': 'ready',
    });
    expect([app.status, app.instance('web-1').restarts]).toEqual(['ready', 0]);
  });

  it('is given up by a stop, and its revision is not used again', () => {
    const app = upgrading().drain().execute(stopApplication).drain().execute(startApplication);
    expect(app.application.spec.components[0].image).toBe('one');
    expect(app.execute(upgrade()).application.revision).toBe(3);
  });

  it('by hand, replaces only what is approved and ends when it is told to', () => {
    const app = upgrading({ mode: 'manual', autoFinish: false }).execute(
      steer('approve', { instances: ['web-1'] }),
    );
    expect(app.drain().ready('web-1').wait(9).states).toEqual({ 'web-0': 'ready', 'web-1': 'ready@2' });
    expect(() => app.execute(steer('finish'))).toThrow('it has not replaced web-0');
    expect(
      app
        .execute(steer('approve', { components: ['web'] }))
        .drain()
        .ready('web-0')
        .wait(9).status,
    ).toBe('upgrading');
    expect(app.execute(steer('finish')).status).toBe('ready');
  });

  it.each([
    [
      [part('web', { resources: { vcpus: 9, ram: 9, gpus: 0 } })],
      'components.web.resources: cannot be changed by an upgrade',
    ],
    [[part('web'), part('db')], 'components.db: cannot be added by an upgrade'],
    [[part('db')], 'components.web: cannot be removed by an upgrade'],
  ])('keeps the shape of the application (%#)', (components, message) => {
    const { application } = new SimulatedApplication([part('web')]);
    expect(upgradeApplication(application, { spec: specWith(components), secrets: null }, {}).message).toBe(
      message,
    );
  });
});

it('whatever happens, no instance runs twice, and the application converges and can be destroyed', () => {
  const pick = (app, n) => {
    const live = app.application.instances.filter(({ state }) => state !== 'ended');
    return live[n % live.length]?.name;
  };
  const onInstance = (act) => (app, n) => pick(app, n) && act(app, pick(app, n));
  const moves = [
    onInstance((app, name) => app.ready(name)),
    onInstance((app, name) => app.start(name)),
    onInstance((app, name) => app.exit(name, 1)),
    onInstance((app, name) => app.cancel(name, { cancelCause: 'executor-lost' })),
    (app) => app.drain(),
    (app, n) => app.wait(n * 20),
    (app, n) => app.execute(flex('web', n)),
    (app, n) => app.execute(flex('db', n)),
    (app) => app.execute(stopApplication),
    (app) => app.execute(startApplication),
    (app) => app.execute(app.application.upgrade ? steer('cancel') : upgrade()),
  ];
  const unfinished = (app) =>
    [...app.runs.values()].filter(({ request }) => request.status !== 'Final').map(({ name }) => name);

  fc.assert(
    fc.property(
      fc.array(fc.tuple(fc.nat(moves.length - 1), fc.nat(4)), { maxLength: 40, size: 'max' }),
      (script) => {
        const patient = restart({ limit: null });
        const app = new SimulatedApplication([
          part('web', { elastic: 1, dependencies: ['db'], ...patient }),
          part('db', patient),
        ]);
        for (const [move, n] of script) {
          moves[move](app, n);
          expect(new Set(unfinished(app)).size).toBe(unfinished(app).length);
        }

        app.execute(startApplication);
        for (let pass = 0; pass < 30; pass++) {
          if (app.application.upgrade?.halted) app.execute(steer('cancel'));
          app
            .drain()
            .ready(...unfinished(app))
            .wait(30);
        }
        const wanted = app.application.spec.components.reduce(
          (sum, each) => sum + each.essential + each.elastic,
          0,
        );
        expect(app.status).toBe('ready');
        expect(app.application.instances.map(({ state, revision }) => [state, revision])).toEqual(
          Array(wanted).fill(['ready', app.application.revision]),
        );
        expect([app.execute(destroyApplication).drain().status, unfinished(app)]).toEqual(['destroyed', []]);
      },
    ),
    { numRuns: 300 },
  );
});
