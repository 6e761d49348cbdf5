import { owningUser, type Owner } from '../accounts/ownership';
import type { Caller } from '../accounts/permissions';
import type { Container } from '../containers/container';
import { changedMembers, isEmpty, sameJson } from '../values/json';
import { invalid, Refusal, type Decision } from '../values/refusal';
import { requestDefaults, withDefaults, type RequestAttributes } from './attributes';
import { isWithdrawn, type Plan, type Request, type RequestEvent, type RequestStatus } from './request';
import type { Blockage, Wait } from './wait';

type Attribute = keyof RequestAttributes;

const LABELS: Attribute[] = ['name', 'description', 'properties', 'owner_uuid'];
const EDITABLE: Record<Exclude<RequestStatus, 'Uncommitted'>, Attribute[]> = {
  Committed: [...LABELS, 'container_count_max'],
  Final: LABELS,
};

export interface CreateRequest {
  caller: Caller;
  owner: Owner;
  attributes: Partial<RequestAttributes>;
  /** The container that `requesting_container_uuid` names, if it exists. */
  parent?: Container;
  /** A digest of the call, if the call has an idempotency key. */
  submission: string | null;
}

/** A request starts Uncommitted. `editRequest` commits it, usually in the same transaction. */
export function createRequest(command: CreateRequest): Decision<RequestEvent> {
  const { caller, owner, submission } = command;
  const attributes = { ...requestDefaults(owner.uuid), ...command.attributes };
  const parent = chooseParent(caller, null, attributes.requesting_container_uuid, command.parent);
  if (parent instanceof Refusal) return parent;
  const user = owningUser(caller, owner);
  if (user instanceof Refusal) return user;
  attributes.requesting_container_uuid = parent;
  return [{ type: 'RequestCreated', data: { user, attributes, submission } }];
}

/** A call that repeats an idempotency key records nothing, and must have the same body. */
export function repeatRequest(earlier: Request, submission: string): Decision<RequestEvent> {
  return earlier.submission === submission
    ? []
    : invalid('id', `this idempotency key was used for ${earlier.uuid}, with another body`);
}

/**
 * The `requesting_container_uuid` of a request whose caller asks for `wanted`, which names `container`. A
 * container's requests are always its children. Other callers may name a running container of their own.
 */
export function chooseParent(
  caller: Caller,
  present: string | null,
  wanted: string | null,
  container: Container | undefined,
): string | null | Refusal {
  const field = 'requesting_container_uuid';
  if (caller.container) {
    return wanted === null || wanted === caller.container
      ? (present ?? caller.container)
      : invalid(field, "must be the calling container's own UUID");
  }
  if (wanted === null) return null;
  return container?.status === 'Running' && (caller.admin || container.runAs === caller.user)
    ? wanted
    : invalid(field, `${wanted} is not a running container of yours`);
}

/** A child is committed with its parent's priority, unless it asks for a preview. */
export const inheritPriority = (
  wanted: EditRequest['priority'],
  parent: Container | undefined,
): EditRequest['priority'] => (parent && wanted !== 0 ? Math.max(parent.priority, 1) : wanted);

/** What a request is committed with: its plan, or else its wait, which may be over before it has begun. */
export type Commitment = { plan: Plan } | { wait: Wait; blocked?: Blockage };

export interface EditRequest {
  attributes: Partial<RequestAttributes>;
  state?: RequestStatus;
  priority?: number | null;
  container?: string | null;
  /**
   * The edited attributes, resolved. A commit takes this or `wait`. Given for an Uncommitted request, it asks for a
   * preview.
   */
  plan?: Plan;
  wait?: Wait;
  blocked?: Blockage;
}

export function editRequest(request: Request, command: EditRequest): Decision<RequestEvent> {
  const current: RequestAttributes = withDefaults(request.attributes);
  const changes = changedMembers(current, command.attributes);
  const edited: RequestEvent[] = isEmpty(changes) ? [] : [{ type: 'RequestEdited', data: { changes } }];
  const rest =
    request.status === 'Uncommitted'
      ? editUncommitted(request, command, changes)
      : editCommitted(request, request.status, command, changes);
  return Array.isArray(rest) ? [...edited, ...rest] : rest;
}

export const priorityRequired = (): Refusal =>
  invalid('priority', 'is required to commit a request: 1 to 1000 to run it, or 0 for a preview');

function editUncommitted(
  request: Request,
  { state, priority, container, plan, wait, blocked }: EditRequest,
  changes: Partial<RequestAttributes>,
): Decision<RequestEvent> {
  if (state === 'Final')
    return invalid('state', 'only the system makes a request Final; cancel or delete it instead');
  const outdated = Object.keys(changes).some((key) => !EDITABLE.Committed.includes(key as Attribute));
  const keepsPreview = !outdated && !wait && container !== null && (!plan || sameJson(plan, request.plan));
  const released: RequestEvent[] =
    request.plan && !keepsPreview ? [{ type: 'RequestPreviewed', data: { plan: null } }] : [];
  const chosen = chooseContainer(request, container);

  if (state !== 'Committed') {
    if (chosen.length > 0)
      return invalid('container_uuid', 'can be chosen only when the request is committed');
    return plan && !(request.plan && keepsPreview)
      ? [{ type: 'RequestPreviewed', data: { plan } }]
      : released;
  }
  if (priority === undefined || priority === null) return priorityRequired();
  if (wait) {
    if (chosen.length > 0) return cannotChooseYet();
    const ended: RequestEvent[] = blocked ? [{ type: 'RequestBlocked', data: blocked }] : [];
    return [...released, { type: 'RequestDeferred', data: { wait, priority } }, ...ended];
  }
  if (!plan) throw new Error('A request is resolved before it is committed');
  return [...released, { type: 'RequestCommitted', data: { plan, priority } }, ...chosen];
}

function editCommitted(
  request: Request,
  status: keyof typeof EDITABLE,
  { state, priority, container }: EditRequest,
  changes: Partial<RequestAttributes>,
): Decision<RequestEvent> {
  const frozen = (field: string): Decision<RequestEvent> =>
    invalid(field, `cannot be changed once a request is ${status}`);
  const fixed = Object.keys(changes).find((key) => !EDITABLE[status].includes(key as Attribute));
  if (fixed) return frozen(fixed);
  if (state && state !== status) return invalid('state', `a ${status} request cannot be made ${state}`);

  const reprioritised = priority !== undefined && priority !== request.priority;
  const moved = container !== undefined && container !== request.container;
  if (status === 'Final') return reprioritised ? frozen('priority') : moved ? frozen('container_uuid') : [];
  if (moved && container === null)
    return invalid('container_uuid', 'cannot be cleared once a request is Committed');
  if (moved && request.wait) return cannotChooseYet();

  const chosen = chooseContainer(request, container);
  if (!reprioritised) return chosen;
  if (priority === null) return invalid('priority', 'cannot be null once a request is Committed');
  if (priority === 0) return [...chosen, { type: 'RequestCancelled', data: {} }];
  return [...chosen, { type: 'RequestPrioritised', data: { priority } }];
}

const cannotChooseYet = (): Refusal => invalid('container_uuid', 'cannot be chosen while the request waits');

function chooseContainer(request: Request, container: string | null | undefined): RequestEvent[] {
  return container && container !== request.container
    ? [{ type: 'RequestContainerChosen', data: { container } }]
    : [];
}

/** Unlike setting priority 0, this also ends a preview and a request that was never committed. */
export function cancelRequest(request: Request): RequestEvent[] {
  return request.status === 'Final' || isWithdrawn(request) ? [] : [{ type: 'RequestCancelled', data: {} }];
}

export const deleteRequest = (request: Request): RequestEvent[] =>
  request.deleted ? [] : [{ type: 'RequestDeleted', data: {} }];
