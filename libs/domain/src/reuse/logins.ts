import type { Container } from '../containers/container';
import type { Request } from '../requests/request';

/**
 * The users whose registry login may pull a container's image, in the order to try them. `requests` are those that
 * want it to run, so a user who has left it to others lends them nothing. Nor does one who chose another source.
 */
export function loginUsersOf({ status, spec, runAs }: Container, requests: Request[]): string[] {
  if (status !== 'Locked' || !spec.image.login) return [];
  const users = requests
    .filter(({ plan }) => plan?.spec.image.login && plan.spec.image.pullable === spec.image.pullable)
    .map(({ user }) => user);
  return [...new Set(users.includes(runAs) ? [runAs, ...users] : users)];
}
