import { changedMembers, isEmpty, sameJson } from '../values/json';
import { invalid, type Decision } from '../values/refusal';
import { retryPolicyOf, type RequestAttributes } from './attributes';
import { isWithdrawn, type Plan, type Request, type RequestEvent, type RequestStatus } from './request';

type Attribute = keyof RequestAttributes;

const LABELS: Attribute[] = ['name', 'description', 'properties', 'owner_uuid'];
const EDITABLE: Record<Exclude<RequestStatus, 'Uncommitted'>, Attribute[]> = {
  Committed: [...LABELS, 'container_count_max'],
  Final: LABELS,
};

export interface EditRequest {
  attributes: Partial<RequestAttributes>;
  state?: RequestStatus;
  priority?: number | null;
  container?: string | null;
  /** The attributes as they will stand, resolved. Needed to commit, and given to preview while Uncommitted. */
  plan?: Plan;
}

export function editRequest(request: Request, command: EditRequest): Decision<RequestEvent> {
  const current: RequestAttributes = { ...request.attributes, retry_on: retryPolicyOf(request.attributes) };
  const changes = changedMembers(current, command.attributes);
  const edited: RequestEvent[] = isEmpty(changes) ? [] : [{ type: 'RequestEdited', data: { changes } }];
  const rest =
    request.status === 'Uncommitted'
      ? editUncommitted(request, command, changes)
      : editCommitted(request, request.status, command, changes);
  return Array.isArray(rest) ? [...edited, ...rest] : rest;
}

function editUncommitted(
  request: Request,
  { state, priority, container, plan }: EditRequest,
  changes: Partial<RequestAttributes>,
): Decision<RequestEvent> {
  if (state === 'Final')
    return invalid('state', 'only the system makes a request Final; cancel or delete it instead');
  const outdated = Object.keys(changes).some((key) => !EDITABLE.Committed.includes(key as Attribute));
  const keepsPreview = !outdated && container !== null && (!plan || sameJson(plan, request.plan));
  const released: RequestEvent[] =
    request.plan && !keepsPreview ? [{ type: 'RequestPreviewed', data: { plan: null } }] : [];
  const chosen = choice(request, container);

  if (state !== 'Committed') {
    if (chosen.length > 0)
      return invalid('container_uuid', 'can be chosen only when the request is committed');
    return plan && !(request.plan && keepsPreview)
      ? [{ type: 'RequestPreviewed', data: { plan } }]
      : released;
  }
  if (priority === undefined || priority === null) {
    return invalid('priority', 'is required to commit a request: 1 to 1000 to run it, or 0 for a preview');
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

  const repriced = priority !== undefined && priority !== request.priority;
  const moved = container !== undefined && container !== request.container;
  if (status === 'Final') return repriced ? frozen('priority') : moved ? frozen('container_uuid') : [];
  if (moved && container === null)
    return invalid('container_uuid', 'cannot be cleared once a request is Committed');

  const chosen = choice(request, container);
  if (!repriced) return chosen;
  if (priority === null) return invalid('priority', 'cannot be null once a request is Committed');
  if (priority === 0) return [...chosen, { type: 'RequestCancelled', data: {} }];
  return [...chosen, { type: 'RequestPrioritised', data: { priority } }];
}

function choice(request: Request, container: string | null | undefined): RequestEvent[] {
  return container && container !== request.container
    ? [{ type: 'RequestContainerChosen', data: { container } }]
    : [];
}

/** Unlike setting priority 0, this also ends a preview and a request that was never committed. */
export function cancelRequest(request: Request): RequestEvent[] {
  return request.status === 'Final' || isWithdrawn(request) ? [] : [{ type: 'RequestCancelled', data: {} }];
}
