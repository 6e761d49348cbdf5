import {
  applicationStatus,
  firstDeadlineOf,
  hasEnded,
  hasPendingWork,
  isReusable,
  isWithdrawn,
  RESTING_APPLICATION_STATES,
  storedBytes,
  type Application,
  type Collection,
  type Container,
  type Kind,
  type Request,
  type States,
  type Wait,
} from '@reprise/domain';
import { NEVER, type VersionedRow } from '../generations/versioned-rows';
import { computationOf, Terms } from './terms';

/** Raise this when terms, rows or indexes change. The projector then builds the lookups anew from the log. */
export const LOOKUP_LAYOUT = 3;

/** A link is ordered by this much of its name. */
export const ORDERED_NAME_LENGTH = 128;

/**
 * How one object is found. The row holds nothing that a user wrote, except as a hash or cut short, and
 * not the object's state: a decision loads that from the log.
 */
export interface LookupRow extends VersionedRow {
  terms: string[];
  /** Sorts the rows that share a term. Each kind of object has its own meaning for it. */
  order: string;
  /** When a collection is past deletion. */
  gone?: string;
  /** When a request expires, or one of a container's requests reaches its own time limit. */
  due?: string;
  /** What a collection adds to its user's storage. */
  stored?: { user: string; hash: string; bytes: number };
}

type Entry = Pick<LookupRow, 'gone' | 'due' | 'stored'> & {
  terms: (string | false | null)[];
  order?: string;
};

/** A request that waits for a time sorts by that time. */
function requestEntry(request: Request): Entry {
  const { user, status, deleted, attempts, attributes, wait, blocked } = request;
  const mayExpire = status === 'Committed' && !isWithdrawn(request);
  return {
    terms: [
      status === 'Committed' && !deleted && Terms.committed(user),
      ...(deleted ? [] : attempts.map((container) => Terms.tried(container, user))),
      ...(wait && !blocked ? waitTerms(wait) : []),
    ],
    order: (wait && attributes.not_before) ?? undefined,
    due: (mayExpire && attributes.expires_at) || undefined,
  };
}

function waitTerms({ dependencies, remaining, awaited }: Wait): string[] {
  if (awaited === null) return [Terms.waitsForTime];
  const onFailure = Array.isArray(dependencies)
    ? dependencies.slice(0, remaining).map(Terms.dependsOn)
    : dependencies.users.map(Terms.dependsOnMany);
  return [Terms.waitsForRequests, Terms.awaits(awaited), ...onFailure];
}

/**
 * Unfinished containers sort first, by age, and finished ones after them, by the time that they finished.
 * So a container that finishes moves forwards in the index, and a scan that is under way cannot miss it.
 */
function containerEntry(container: Container): Entry {
  const { output, log, readers, finishedAt, createdAt } = container;
  const results = [output, log].flatMap((content) => content?.hash ?? []);
  return {
    terms: [
      !hasEnded(container) && Terms.liveContainer,
      container.lock !== null && Terms.placedContainer,
      ...(isReusable(container) ? candidateTerms(container) : []),
      ...(container.reclaimed ? [] : results).flatMap((hash) =>
        [undefined, ...readers].map((reader) => Terms.yields(hash, reader)),
      ),
    ],
    order: finishedAt === null ? `0 ${createdAt}` : `1 ${finishedAt}`,
    due: firstDeadlineOf(container),
  };
}

function candidateTerms(container: Container): string[] {
  const { fingerprint, spec, runAs, resources } = container;
  const computation = computationOf(fingerprint, spec, runAs);
  const narrower = hasEnded(container)
    ? [Terms.finished(computation), Terms.finishedWith(computation, resources)]
    : [
        Terms.unfinished(computation),
        Terms.unfinished(computation, resources),
        Terms.identical(computation, container),
      ];
  return [Terms.candidate(computation), ...narrower];
}

/** Collections sort by the time that they go into the trash, so that a lookup can skip those already in it. */
function collectionEntry({ user, content, attributes, origin, trashAt, deleteAt }: Collection): Entry {
  return {
    terms: [
      Terms.holds(content.hash),
      Terms.holds(content.hash, user),
      attributes.name !== null && Terms.named('collection', attributes.owner_uuid, attributes.name),
      origin !== undefined && Terms.resultOf(origin.container, origin.part),
    ],
    order: trashAt ?? NEVER,
    gone: deleteAt ?? NEVER,
    stored: { user, hash: content.hash, bytes: storedBytes(content) },
  };
}

function applicationEntry(application: Application): Entry {
  if (application.deleted) return { terms: [] };
  const status = applicationStatus(application);
  const resting = RESTING_APPLICATION_STATES.some((each) => each === status);
  return {
    terms: [
      Terms.application(application.user, application.spec.name),
      (!resting || application.expiresAt !== null) && Terms.unsettledApplication,
    ],
  };
}

const ENTRIES: { [K in Kind]: (state: States[K]) => Entry } = {
  request: requestEntry,
  container: containerEntry,
  collection: collectionEntry,
  application: applicationEntry,
  link: ({ user, deleted, attributes }) => ({
    terms: [!deleted && Terms.link(user, attributes.link_class)],
    order: (attributes.name ?? '').slice(0, ORDERED_NAME_LENGTH),
  }),
  project: ({ attributes: { owner_uuid: owner, name } }) => ({
    terms: [name !== null && Terms.named('project', owner, name)],
    order: NEVER,
  }),
  user: ({ username }) => ({ terms: [Terms.username(username)] }),
  token: () => ({ terms: [] }),
  tool: ({ user, name, deleted }) => ({ terms: [!deleted && Terms.tool(user, name)] }),
  repository: ({ name, deleted }) => ({ terms: [!deleted && Terms.repository(name)] }),
  batch: (batch) => ({ terms: [hasPendingWork(batch) && Terms.pendingBatch] }),
  executor: ({ present }) => ({ terms: [present && Terms.presentExecutor] }),
};

export function lookupRowOf<K extends Kind>(kind: K, state: States[K]): LookupRow {
  const { terms, order = state.createdAt, gone, due, stored } = ENTRIES[kind](state);
  return {
    _id: state.uuid,
    version: state.version,
    terms: terms.filter((term) => typeof term === 'string'),
    // Through UTF-8 and back, as MongoDB stores it: cutting a name short may split a surrogate pair.
    order: Buffer.from(order).toString(),
    ...(gone !== undefined && { gone }),
    ...(due !== undefined && { due }),
    ...(stored !== undefined && { stored }),
  };
}
