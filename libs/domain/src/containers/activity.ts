import type { JsonObject } from '../values/json';
import type { Decision } from '../values/refusal';
import type { Container, ContainerEvent } from './container';
import { report } from './lifecycle';

/**
 * Shows what the executor does for a container that it has locked, such as pulling its image. From the start on,
 * `runtime_status` is the container's own, so a report that comes late changes nothing.
 */
export function reportActivity(
  container: Container,
  auth: string,
  activity?: string,
): Decision<ContainerEvent> {
  const runtimeStatus: JsonObject = activity ? { activity } : {};
  return report(container, auth, container.status === 'Locked' ? { runtimeStatus } : {});
}
