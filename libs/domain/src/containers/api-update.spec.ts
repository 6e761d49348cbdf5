import { describe, it } from 'vitest';
import {
  ada,
  admin,
  claimed,
  completion,
  given,
  id,
  inContainer,
  locked,
  queued,
  running,
} from '../../../../test/support/given';
import { forbidden, invalid } from '../values/refusal';
import { updateThroughApi } from './api-update';

const wanted = [queued(), claimed(1)];
const update = (caller, changes) => (container) =>
  updateThroughApi(container, { caller, report: {}, newAuth: 'new', ...changes });
const progress = { report: { progress: 0.5 } };
const progressed = ['ContainerReported', progress.report];

it("a container's own token reports, and changes nothing else", () => {
  const { when } = given(...wanted, ...running);
  when(update(inContainer, { ...progress, state: 'Running' })).then(progressed);
  when(update(inContainer, { state: 'Cancelled' })).then(
    forbidden("a container's own token can set only output, output_properties, progress and runtime_status"),
  );
});

it('a user changes no container', () => {
  given(...wanted, ...running)
    .when(update(ada, progress))
    .then(forbidden('only the system, and a running container itself, can change a container'));
});

describe("an administrator's token, acting as a dispatcher", () => {
  const itsLock = ['ContainerLocked', { holder: admin.token, auth: 'new' }];
  const started = ['ContainerStarted'];

  it('locks and unlocks a container', () => {
    given(...wanted)
      .when(update(admin, { state: 'Locked' }))
      .then(itsLock);
    given(...wanted, itsLock)
      .when(update(admin, { state: 'Queued' }))
      .then(['ContainerUnlocked', { reason: 'Its dispatcher unlocked it.' }]);
  });

  it('cancels a queued container, but does not start one', () => {
    given(...wanted)
      .when(update(admin, { state: 'Cancelled' }))
      .then(['ContainerCancelled', { cause: 'stopped', log: undefined }]);
    given(...wanted)
      .when(update(admin, { state: 'Running' }))
      .then(invalid('state', 'a Queued container cannot become Running'));
  });

  it('does not change a container that another holds', () => {
    given(...wanted, locked)
      .when(update(admin, { state: 'Running' }))
      .then(forbidden(`${id('container', 1)} is locked by ${id('executor', 1)}`));
  });

  it('reports after a start, and before an end', () => {
    given(...wanted, itsLock)
      .when(update(admin, { ...progress, state: 'Running' }))
      .then(started, progressed);
    given(...wanted, itsLock, started)
      .when(update(admin, { ...progress, state: 'Complete', result: { exitCode: 0 } }))
      .then(progressed, ['ContainerCompleted', completion(0)]);
  });

  it('gives an exit code with the state Complete, and only then', () => {
    const { when } = given(...wanted, itsLock, started);
    when(update(admin, { state: 'Complete' })).then(
      invalid('exit_code', 'is required to make a container Complete'),
    );
    when(update(admin, { result: { exitCode: 0 } })).then(
      invalid('exit_code', 'is set with the state Complete'),
    );
  });
});
