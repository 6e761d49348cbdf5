import { expect, it } from 'vitest';
import { readRequest } from './request';
import { checkSecretSizes, splitSecrets } from './secrets';

it.each([
  [{ secret_environment: 'hunter2' }, 'secret_environment: must be an object'],
  [{ secret_environment: { PIN: 2222 } }, 'secret_environment.PIN: must be a string'],
  [{ secret_environment: { A: 'hunter2\0' } }, 'secret_environment.A: must not hold a NUL character'],
  [{ secret_environment: { 'A=hunter2': '' } }, 'secret_environment: the name of a variable cannot hold "="'],
  [{ secret_mounts: { '/key': 'hunter2' } }, 'secret_mounts["/key"]: must be an object'],
])('refuses %j, and quotes no value', (body, message) => {
  expect(() => readRequest(body)).toThrow(expect.objectContaining({ message }));
});

it('sets secrets apart, and limits their size, whatever their type', () => {
  const secrets = { secret_mounts: {}, secret_environment: 'x'.repeat(128 * 1024) };

  expect(splitSecrets({ name: 'a', ...secrets })).toEqual({ secrets, others: { name: 'a' } });
  expect(() => checkSecretSizes(secrets)).toThrow('secret_environment: is larger than the limit of 128 KiB');
});
