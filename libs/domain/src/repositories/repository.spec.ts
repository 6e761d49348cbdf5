import { it } from 'vitest';
import { admin, given } from '../../../../test/support/given';
import { invalid } from '../values/refusal';
import { registerRepository, removeRepository } from './repository';

const registration = { user: admin.user, name: 'tools', url: '/srv/tools.git' };
const registered = ['RepositoryRegistered', registration];

it('a repository needs a name that is free', () => {
  given()
    .when(() => registerRepository(registration, false))
    .then(registered);
  given()
    .when(() => registerRepository(registration, true))
    .then(invalid('name', 'tools is taken'));
});

it('a repository is removed once', () => {
  given(registered).when(removeRepository).then(['RepositoryRemoved']);
  given(registered, ['RepositoryRemoved']).when(removeRepository).then();
});
