import {
  collectionDefaults,
  EMPTY_CONTENT,
  type CollectionEvent,
  type Content,
  type ResultOrigin,
} from '../collections/collection';
import type { Container } from '../containers/container';
import type { Outcome, Request, RequestEvent } from '../requests/request';
import { secondsAfter, type Timestamp } from '../values/time';

type Part = ResultOrigin['part'];

/** The collections that a request gets when it becomes Final. */
export function resultsToCollect(request: Request, outcome: Outcome): Part[] {
  if (request.deleted) return [];
  return outcome === 'succeeded' ? ['output', 'log'] : ['log'];
}

/** `collected` has the UUID of each collection that the request was given. */
export function finaliseRequest(outcome: Outcome, collected: Partial<Record<Part, string>>): RequestEvent[] {
  const { output = null, log = null } = collected;
  return [{ type: 'RequestFinalised', data: { outcome, output, log } }];
}

export interface CollectResult {
  part: Part;
  /** Null takes the default, which has the request's UUID in it. */
  name: string | null;
  now: Timestamp;
  /** The logs of all of the request's attempts, which take the place of this container's. */
  allLogs?: Content;
}

/** Gives a request a collection of its own for its container's output or log. */
export function collectResult(
  request: Request,
  container: Container,
  { part, name, now, allLogs }: CollectResult,
): CollectionEvent[] {
  const { attributes } = request;
  const output = part === 'output';
  const expiry = output && attributes.output_ttl > 0 ? secondsAfter(now, attributes.output_ttl) : null;
  const type = output && attributes.requesting_container_uuid ? 'intermediate' : part;
  // A container that runs on for others has no log yet, and garbage collection may have removed a reclaimed one's.
  const content = (!output && container.reclaimed ? null : container[part]) ?? EMPTY_CONTENT;
  return [
    {
      type: 'ResultCollected',
      data: {
        user: request.user,
        origin: {
          request: request.uuid,
          container: container.uuid,
          part,
          ...(allLogs && { ownLog: content.hash }),
        },
        content: allLogs ?? content,
        trashAt: expiry,
        deleteAt: expiry,
        attributes: {
          ...collectionDefaults(attributes.owner_uuid),
          name: name ?? `Container ${part} for request ${request.uuid}`,
          storage_classes_desired: attributes.output_storage_classes,
          properties: {
            type,
            container_request: request.uuid,
            ...(output && { ...container.outputProperties, ...attributes.output_properties }),
          },
        },
      },
    },
  ];
}
