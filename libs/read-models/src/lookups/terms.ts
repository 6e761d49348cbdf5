import { createHash } from 'node:crypto';
import {
  canonicalJson,
  isPersonal,
  type NewContainer,
  type Resources,
  type ResultOrigin,
  type RunSpec,
} from '@reprise/domain';

const SAFE_INTEGER_DIGITS = String(Number.MAX_SAFE_INTEGER).length;

/** A label and a hash of the values. However long or odd the values are, the term is short and plain. */
function term(label: string, ...values: unknown[]): string {
  const hash = createHash('sha256').update(canonicalJson(values)).digest('base64url');
  return `${label} ${hash.slice(0, 22)}`;
}

/** The containers that could stand in for each other: one fingerprint and, if results are personal, one user. */
export type Computation = [fingerprint: string, user: string | null];

export const computationOf = (fingerprint: string, spec: RunSpec, user: string): Computation => [
  fingerprint,
  isPersonal(spec) ? user : null,
];

/** What lookups search for. An object's row lists the terms that find it. */
export const Terms = {
  /** Containers that may still be reused. */
  candidate: (computation: Computation) => term('candidate', computation),
  finished: (computation: Computation) => term('finished', computation),
  /** Finished candidates that have exactly these resources. Terms that differ only in `ram` sort by it. */
  finishedWith: (computation: Computation, { vcpus, gpus, ram }: Resources) =>
    `${term('finished', computation, vcpus, gpus)} ${String(ram).padStart(SAFE_INTEGER_DIGITS, '0')}`,
  /** Candidates that have not finished. With `resources`, only those that have exactly these. */
  unfinished: (computation: Computation, resources?: Resources) => term('unfinished', computation, resources),
  /** Unfinished candidates that an identical request would have made. */
  identical: (computation: Computation, { resources, scheduling, spec: { image } }: NewContainer) =>
    term('identical', computation, resources, scheduling, image.archive, image.pullable),
  liveContainer: 'live container',
  /** Containers that are Locked or Running. */
  placedContainer: 'placed container',
  /** Containers with this output or log. With no reader, the term finds them whoever may read them. */
  yields: (hash: string, reader?: string) => term('yields', hash, reader),

  holds: (hash: string, reader?: string) => term('holds', hash, reader),
  resultOf: (container: string, part: ResultOrigin['part']) => term('result', container, part),
  named: (kind: 'collection' | 'project', owner: string, name: string) => term('named', kind, owner, name),

  tried: (container: string, user: string) => term('tried', container, user),
  committed: (user: string) => term('committed', user),

  /** Waiting requests with a dependency that has yet to succeed, and those with only `not_before` left. */
  waitsForRequests: 'waits for requests',
  waitsForTime: 'waits for time',
  /** Waiting requests that go on when this request succeeds. */
  awaits: (request: string) => `awaits ${request}`,
  /** Waiting requests that are blocked if this request fails, unless their list of dependencies is a stored one. */
  dependsOn: (request: string) => `depends on ${request}`,
  /** Waiting requests with a stored list of dependencies, some of which are this user's. */
  dependsOnMany: (user: string) => `depends on many ${user}`,

  link: (user: string, linkClass: string) => term('link', user, linkClass),
  username: (username: string) => term('username', username),
  repository: (name: string) => term('repository', name),
  tool: (user: string, name: string) => term('tool', user, name),
  application: (user: string, name: string) => term('application', user, name),
  /** Applications that the orchestrator has to look after: those that are active, or that will expire. */
  unsettledApplication: 'unsettled application',
  /** Batches with requests that have yet to be created or cancelled. */
  pendingBatch: 'pending batch',
  presentExecutor: 'present executor',
} as const;
