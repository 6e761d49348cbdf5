import type { User } from '../accounts/user';
import type { Container, ContainerEvent } from '../containers/container';

/**
 * Ends a placed container if all of the users who want it are disabled. Their requests get new containers at no cost
 * in attempts, which stay in the queue until one of the users is enabled.
 */
export function stopForDisabled(container: Container, wantedBy: (User | undefined)[]): ContainerEvent[] {
  if (wantedBy.length === 0 || !wantedBy.every((user) => user?.disabled)) return [];
  if (container.status === 'Locked') return [{ type: 'ContainerDropped', data: {} }];
  return container.status === 'Running' && !container.stopping
    ? [{ type: 'ContainerStopRequested', data: {} }]
    : [];
}
