import type { Caller } from '../accounts/permissions';
import { defaultPriority, type UserLimits } from '../accounts/user';
import type { Container } from '../containers/container';
import { mapValues } from '../values/json';
import { invalid, Refusal, type Decision } from '../values/refusal';
import type { RequestAttributes } from './attributes';
import type { Plan, Request, RequestEvent } from './request';

/**
 * Makes a new request that runs the container of `original` again. Nothing is resolved again, because a tag or
 * a collection that has changed since would make it another computation.
 */
export function rerunRequest(
  original: Request,
  container: Container | undefined,
  caller: Caller,
  limits?: UserLimits,
): Decision<RequestEvent> {
  if (!container) return new Refusal('invalid', `${original.uuid} has had no container to run again`);
  if (container.spec.output === null)
    return new Refusal('invalid', `${original.uuid} is an instance of an application, which restarts it`);
  const plan = duplicateOf(container, original);
  const advice = 'so submit the request again with use_existing: false';
  if (plan.spec.secrets !== null) return invalid('secret_mounts', `are not kept, ${advice}`);
  if (plan.spec.secretEnvironment) return invalid('secret_environment', `is not kept, ${advice}`);

  const attributes: RequestAttributes = {
    ...original.attributes,
    ...(original.user !== caller.user && { owner_uuid: caller.user }),
    properties: { ...original.attributes.properties, rerun_of: original.uuid },
    use_existing: false,
    container_count_max: Math.max(original.attributes.container_count_max, 1),
    retry_on: 'infrastructure',
    filters: [],
    expires_at: null,
    requesting_container_uuid: caller.container ?? null,
  };
  return [
    { type: 'RequestCreated', data: { user: caller.user, attributes, submission: null } },
    { type: 'RequestCommitted', data: { plan, priority: defaultPriority(original.priority || 1, limits) } },
  ];
}

/**
 * A container that the request reused has somebody else's partitions and time limit, and may mount the
 * same bytes from somebody else's collections. The duplicate has the request's own.
 */
function duplicateOf(container: Container, { plan }: Request): Plan {
  const { fingerprint, resources } = container;
  const { vcpus, ram, gpus } = resources;
  // An older commit of a range has other bytes than the request's own plan.
  const mounts = mapValues(plan?.spec.mounts ?? container.spec.mounts, (mount, target) =>
    mount.kind === 'git_tree' ? (container.spec.mounts[target] ?? mount) : mount,
  );
  return {
    spec: { ...(plan ?? container).spec, mounts },
    fingerprints: [fingerprint],
    scheduling: (plan ?? container).scheduling,
    resources: { vcpus: [vcpus, vcpus], ram: [ram, ram], gpus: [gpus, gpus] },
  };
}
