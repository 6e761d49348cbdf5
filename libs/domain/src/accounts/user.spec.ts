import { describe, expect, it } from 'vitest';
import { given, id, stateAfter } from '../../../../test/support/given';
import { forbidden } from '../values/refusal';
import { createUser, defaultPriority, disableUser, enableUser, limitUser, setDefaultLimits } from './user';

const created = (limits) => ['UserCreated', { username: 'ada', admin: false, ...(limits && { limits }) }];

describe("a user's limits", () => {
  const limit = (changes) => (user) => limitUser(user, changes);

  it('change one by one, and null lifts one', () => {
    given(created({ vcpus: 2, gpus: 1, weight: 2 }))
      .when(limit({ vcpus: null, gpus: 0, storage: 10, weight: undefined }))
      .then(['UserLimited', { limits: { gpus: 0, weight: 2, storage: 10 } }]);
  });

  it('record nothing if they stay the same', () => {
    given(created({ vcpus: 2 }))
      .when(limit({ vcpus: 2, ram: null }))
      .then();
  });

  it('start as the defaults', () => {
    const create = (limits) => () => createUser({ username: 'ada', admin: false, taken: false, limits });
    given()
      .when(create({ vcpus: 2 }))
      .then(created({ vcpus: 2 }));
    given().when(create({})).then(created());
  });

  it('lower a default priority, and never raise it', () => {
    expect(
      [{ maxPriority: 100 }, { maxPriority: 900 }, undefined].map((each) => defaultPriority(500, each)),
    ).toEqual([100, 500, 500]);
  });
});

it('the defaults change like limits', () => {
  const set = (changes) => (system) => setDefaultLimits(system, changes);
  const earlier = ['UserDefaultsSet', { limits: { vcpus: 2 } }];
  given()
    .when(set({ vcpus: 2 }))
    .then(earlier);
  given()
    .when(set({ vcpus: null }))
    .then();
  given(earlier)
    .when(set({ gpus: 0 }))
    .then(['UserDefaultsSet', { limits: { vcpus: 2, gpus: 0 } }]);
});

describe('disabling a user', () => {
  const administrator = (...history) =>
    stateAfter(id('user', 2), ['UserCreated', { username: 'bob', admin: true }], ...history);

  it('is recorded once, and so is enabling', () => {
    given(created())
      .when((user) => disableUser(user, administrator()))
      .then(['UserDisabled']);
    given(created(), ['UserDisabled'])
      .when((user) => disableUser(user, undefined))
      .then();
    given(created(), ['UserDisabled']).when(enableUser).then(['UserEnabled']);
    given(created()).when(enableUser).then();
  });

  it('takes another administrator, who is still enabled', () => {
    given(created())
      .when((user) => disableUser(user, user))
      .then(forbidden('you cannot disable yourself; ask another administrator'));
    given(created())
      .when((user) => disableUser(user, administrator(['UserDisabled'])))
      .then(forbidden('the user bob is disabled'));
  });
});
