import { expect, it } from 'vitest';
import { HostPolicy } from './host-policy';

it('a host path is allowed by the deepest folder that holds it', () => {
  const policy = new HostPolicy(['/data/', '/data/reference:ro'], ['ada']);
  const allows = (source, readOnly) => policy.whyNotVolume({ source, readOnly }) === undefined;

  expect([allows('/data', false), allows('/data/x', false), allows('/data/reference/x', true)]).toEqual([
    true,
    true,
    true,
  ]);
  expect([allows('/database', true), allows('/', true), allows('/data/reference/x', false)]).toEqual([
    false,
    false,
    false,
  ]);
  expect([policy.whyNotPrivileged('ada'), typeof policy.whyNotPrivileged('bob')]).toEqual([
    undefined,
    'string',
  ]);
});
