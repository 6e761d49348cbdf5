import type { Container } from '../containers/container';
import type { RequestAttributes } from '../requests/attributes';
import {
  cancelRequest,
  createRequest,
  editRequest,
  inheritPriority,
  priorityRequired,
  type Commitment,
  type CreateRequest,
} from '../requests/commands';
import type { Request, RequestEvent } from '../requests/request';
import { invalid, Refusal, type Decision } from '../values/refusal';
import type { Batch } from './batch';

/** An entry's attributes and priority, with all that its sender left out filled in. */
export interface AdmittedRequest {
  attributes: RequestAttributes;
  priority: number;
}

/**
 * All that is needed to create a request, with nothing left that could be refused. A batch's parts are stored as
 * JSON lists of these, so a later release has to read this shape.
 */
export interface CheckedRequest extends AdmittedRequest {
  uuid: string;
  localName: string;
  commitment: Commitment;
}

export interface AdmitRequest extends Omit<CreateRequest, 'submission' | 'parent'> {
  /** The container that `requesting_container_uuid` names, or else the calling container. */
  parent: Container | undefined;
  priority: number | null | undefined;
}

/** Applies the rules for a new request to an entry of a batch. Its requests all belong to the batch's user. */
export function admitToBatch({ priority: wanted, ...command }: AdmitRequest): AdmittedRequest | Refusal {
  const decision = createRequest({ ...command, submission: null });
  if (decision instanceof Refusal) return decision;
  const [{ data }] = decision as [Extract<RequestEvent, { type: 'RequestCreated' }>];
  if (data.user !== command.caller.user)
    return invalid('owner_uuid', 'must be you or one of your projects, because the batch is yours');
  const priority = inheritPriority(wanted, command.parent);
  return typeof priority === 'number' ? { attributes: data.attributes, priority } : priorityRequired();
}

export const createInBatch = (
  { uuid: batch, user }: Pick<Batch, 'uuid' | 'user'>,
  { attributes, localName }: CheckedRequest,
): RequestEvent[] => [
  { type: 'RequestCreated', data: { user, attributes, submission: null, batch, localName } },
];

/** A cancelled batch still creates the rest of its requests, so that all of them exist, but none of those runs. */
export function commitInBatch(
  { cancellation }: Pick<Batch, 'cancellation'>,
  request: Request,
  { priority, commitment }: CheckedRequest,
): Decision<RequestEvent> {
  const committed = editRequest(request, { attributes: {}, state: 'Committed', priority, ...commitment });
  return committed instanceof Refusal || cancellation === null
    ? committed
    : [...committed, ...cancelRequest(request)];
}
