import { it } from 'vitest';
import { given, id } from '../../../../test/support/given';
import { forbidden, invalid } from '../values/refusal';
import { announceLeaving, drain, enrolExecutor, join, lose, revokeExecutor, undrain } from './executor';

const offer = { name: 'a', capacity: { vcpus: 1, ram: 1, gpus: 0 }, partitions: [] };
const joined = (changes) => ['ExecutorJoined', { offer: { ...offer, ...changes } }];
const joining = (changes) => (executor) => join(executor, { ...offer, ...changes });
const leaving = ['ExecutorLeaving', { returnSeconds: 60 }];
const lost = ['ExecutorLost', { reason: 'Silent.' }];
const drained = (reason) => ['ExecutorDrained', { reason }];
const draining = (reason) => (executor) => drain(executor, reason);

it('a heartbeat is recorded only if the executor is new, has changed or has returned', () => {
  given().when(joining()).then(joined());
  given(joined()).when(joining()).then();
  given(joined())
    .when(joining({ partitions: ['gpu'] }))
    .then(joined({ partitions: ['gpu'] }));
  given(joined(), lost).when(joining()).then(joined());
  given(joined(), leaving).when(joining()).then(joined());
});

it('an enrolled executor keeps the name that it was enrolled under', () => {
  const enrolled = ['ExecutorEnrolled', { name: 'b', digest: 'd' }];
  given()
    .when(() => enrolExecutor('b', 'd'))
    .then(enrolled);
  given(enrolled)
    .when(joining())
    .then(joined({ name: 'b' }));
});

it('an executor announces once that it is leaving', () => {
  const announcing = (executor) => announceLeaving(executor, 60);
  given(joined()).when(announcing).then(leaving);
  given(joined(), leaving).when(announcing).then();
});

it('only an executor that is present loses its lease', () => {
  const losing = (executor) => lose(executor, 'Silent.');
  given(joined()).when(losing).then(lost);
  given(joined(), lost).when(losing).then();
});

it('draining and undraining record only a change', () => {
  given(joined(), drained('disk')).when(draining('disk')).then();
  given(joined(), drained('disk')).when(draining(null)).then(drained(null));
  given(joined(), drained('disk')).when(undrain).then(['ExecutorUndrained']);
  given(joined()).when(undrain).then();
});

it('a revoked executor never joins or changes again', () => {
  const uuid = id('executor', 1);
  given(joined()).when(revokeExecutor).then(['ExecutorRevoked']);
  const { when } = given(joined(), ['ExecutorRevoked']);
  when(revokeExecutor).then();
  when(joining()).then(forbidden(`the executor ${uuid} has been revoked`));
  when(draining(null)).then(invalid('uuid', `${uuid} has been revoked`));
  when(undrain).then(invalid('uuid', `${uuid} has been revoked`));
});
