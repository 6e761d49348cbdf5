import { describe, expect, it } from 'vitest';
import {
  ada,
  attributes,
  bob,
  id,
  locked,
  queued,
  running,
  stateAfter,
} from '../../../../test/support/given';
import { planOf } from '../requests/planning';
import { hasOtherTerms } from './joining';
import { loginUsersOf } from './logins';

const open = { identity: 'i', id: 'i', pullable: 'r.example/a@sha256:1' };
const behindLogin = { ...open, login: true };
const planWith = (image, overrides) => planOf(attributes(overrides), { image, mounts: {} });
const requestOf = ({ user }, image = behindLogin) => ({
  user,
  attributes: attributes(),
  plan: planWith(image),
});

/** Ada's. */
function containerWith(image, ...history) {
  const [type, data] = queued();
  const { spec, resources } = planWith(image);
  const least = { vcpus: resources.vcpus[0], ram: resources.ram[0], gpus: 0 };
  return stateAfter(id('container', 1), [type, { ...data, spec, resources: least }], ...history);
}

it('neither a login nor a pull policy is in the fingerprint, and only a login needs a newer executor', () => {
  const plans = [planWith(open), planWith(open, { pull: 'always' }), planWith(behindLogin)];
  expect(new Set(plans.map(({ fingerprints }) => fingerprints[0])).size).toBe(1);
  expect(plans.map(({ scheduling }) => scheduling.abilities)).toEqual([
    undefined,
    undefined,
    ['registry_login'],
  ]);
});

describe('the login that pulls an image', () => {
  const container = containerWith(behindLogin, locked);

  it("is first that of the container's own user", () => {
    expect(
      loginUsersOf(
        container,
        [bob, ada, bob].map((user) => requestOf(user)),
      ),
    ).toEqual([ada.user, bob.user]);
  });

  it('is not that of a user who no longer wants the container', () => {
    expect(loginUsersOf(container, [requestOf(bob)])).toEqual([bob.user]);
  });

  it('is not that of a user who did not resolve this address with it', () => {
    const elsewhere = { ...behindLogin, pullable: 'r.example/b@sha256:1' };
    expect(loginUsersOf(container, [requestOf(bob, open), requestOf(bob, elsewhere)])).toEqual([]);
  });

  it('is given for no open image, and not after the start', () => {
    for (const other of [containerWith(open, locked), containerWith(behindLogin, ...running)])
      expect(loginUsersOf(other, [requestOf(ada)])).toEqual([]);
  });

  it("may fail where a joining user's own would not have", () => {
    const terms = (user, image) =>
      hasOtherTerms(requestOf(user, image), planWith(image), containerWith(image));
    expect([terms(bob, behindLogin), terms(ada, behindLogin), terms(bob, open)]).toEqual([
      true,
      false,
      false,
    ]);
  });
});
