import { describe, expect, it } from 'vitest';
import { ada, admin, bob, given, id, inContainer, own } from '../../../../test/support/given';
import { invalid } from '../values/refusal';
import { authorise } from './permissions';
import { createProject, editProject } from './project';
import { issueToken, revokeToken } from './token';
import { createUser } from './user';

describe('restricted actions', () => {
  it('only an administrator creates users', () => {
    expect(() => authorise(admin, 'create users')).not.toThrow();
    expect(() => authorise(ada, 'create users')).toThrow('only an administrator can create users');
  });

  it("a container's token revokes no tokens", () => {
    expect(() => authorise(ada, 'revoke tokens')).not.toThrow();
    expect(() => authorise(inContainer, 'revoke tokens')).toThrow("a container's token cannot revoke tokens");
  });
});

describe('creating a user', () => {
  const create = (username, taken) => () => createUser({ username, admin: false, taken });

  it('gives the user a free name', () => {
    given()
      .when(create('ada', false))
      .then(['UserCreated', { username: 'ada', admin: false }]);
  });

  it("refuses another user's name, and the system's", () => {
    given().when(create('ada', true)).then(invalid('username', 'ada is taken'));
    given().when(create('root', false)).then(invalid('username', 'root is taken'));
  });
});

describe('tokens', () => {
  const [SOON, LATE] = ['2030-01-01', '2031-01-01'];
  const issue = (command) => (token) =>
    issueToken(token, {
      caller: ada,
      callerExpiresAt: null,
      owner: own,
      digest: 'd',
      expiresAt: null,
      ...command,
    });
  const issued = (expiresAt = null, user = ada.user) => ['TokenIssued', { user, digest: 'd', expiresAt }];

  it('a token expires when it was asked to', () => {
    given().when(issue({})).then(issued(null));
    given()
      .when(issue({ expiresAt: SOON, callerExpiresAt: LATE }))
      .then(issued(SOON));
  });

  it('a token never outlives the token that made it', () => {
    given()
      .when(issue({ expiresAt: LATE, callerExpiresAt: SOON }))
      .then(issued(SOON));
    given()
      .when(issue({ expiresAt: null, callerExpiresAt: SOON }))
      .then(issued(SOON));
  });

  it('only an administrator gets a token for another user', () => {
    const owner = { uuid: bob.user, state: { uuid: bob.user, user: bob.user } };
    given()
      .when(issue({ owner, caller: admin }))
      .then(issued(null, bob.user));
    given()
      .when(issue({ owner }))
      .then(invalid('owner_uuid', `no user or project ${bob.user} was found`));
  });

  it('a repeated command issues no second token', () => {
    given(issued()).when(issue({})).then();
  });

  it('a token is revoked once', () => {
    given(issued()).when(revokeToken).then(['TokenRevoked']);
    given(issued(), ['TokenRevoked']).when(revokeToken).then();
  });
});

describe('projects', () => {
  const create = (attributes, command) => () =>
    createProject({ caller: ada, owner: own, attributes, ...command });
  const edit = (attributes, command) => (project) =>
    editProject(project, { caller: ada, attributes, ...command });
  const created = (name, owner_uuid = ada.user) => [
    'ProjectCreated',
    { user: ada.user, attributes: { owner_uuid, name, description: null, properties: {} } },
  ];
  const projectOf = ({ user }) => ({ uuid: id('project', 2), state: { uuid: id('project', 2), user } });
  const move = (owner, command) => edit({ owner_uuid: owner.uuid }, { owner, ...command });

  it('a project needs a name', () => {
    given()
      .when(create({ name: 'a' }))
      .then(created('a'));
    given().when(create({})).then(invalid('name', 'is required'));
  });

  it("a project inside another belongs to that project's user", () => {
    given()
      .when(create({ name: 'a' }, { caller: admin, owner: projectOf(ada) }))
      .then(created('a', id('project', 2)));
  });

  it('a name that is in use is refused, unless the caller accepts another', () => {
    const refusal = invalid('name', 'its owner already has a project named "a"');
    given()
      .when(create({ name: 'a' }, { alternativeName: 'a (1)' }))
      .then(refusal);
    given(created('b'))
      .when(edit({ name: 'a' }, { alternativeName: 'a (1)' }))
      .then(refusal);
    given()
      .when(create({ name: 'a' }, { alternativeName: 'a (1)', ensureUniqueName: true }))
      .then(created('a (1)'));
  });

  it('an edit records only what changes', () => {
    given(created('a'))
      .when(edit({ name: 'a' }))
      .then();
    given(created('a'))
      .when(edit({ name: 'a', description: 'd' }))
      .then(['ProjectEdited', { changes: { description: 'd' } }]);
  });

  it('a move claims the name under the new owner', () => {
    given(created('a'))
      .when(move(projectOf(ada)))
      .then(['ProjectEdited', { changes: { owner_uuid: id('project', 2), name: 'a' } }]);
  });

  it('not even an administrator moves a project to another user', () => {
    given(created('a'))
      .when(move(projectOf(bob), { caller: admin }))
      .then(invalid('owner_uuid', 'cannot give an object to another user'));
  });

  it('a project cannot move into itself', () => {
    given(created('a'))
      .when(move(projectOf(ada), { ancestors: [id('project', 2), id('project', 1), ada.user] }))
      .then(invalid('owner_uuid', 'a project cannot be inside itself'));
  });
});
