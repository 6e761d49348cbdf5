import { ARVADOS_RECORDS } from '@reprise/arvados';
import {
  kindOf,
  own,
  stageOf,
  type Container,
  type Json,
  type ListedState,
  type Request,
  type RequestStage,
  type RequestStatus,
} from '@reprise/domain';
import { conditionOf } from '@reprise/read-models';
import type { RequestSelection } from '@reprise/replies';

const SEARCHED_COLUMNS = ['_id', 'name', 'container_image', 'command'];

/** One condition of a search, in two forms: a MongoDB filter for rows, and a test for a request's state. */
export interface Criterion {
  condition: object;
  /** The filter also selects rows that do not pass, and the test needs the request's container. */
  needsContainer?: boolean;
  passes(request: Request, container?: Container): boolean;
}

const withStatus = (state: RequestStatus): Criterion => ({
  condition: { state },
  passes: ({ status }) => status === state,
});

const ended = (outcome: string): Criterion => ({
  condition: { state: 'Final', outcome },
  passes: ({ result }) => result?.outcome === outcome,
});

const REUSED: Criterion = { condition: { reused: true }, passes: ({ reused }) => reused };

export const SELECTIONS: Record<RequestSelection, Criterion> = {
  active: withStatus('Committed'),
  succeeded: ended('succeeded'),
  failed: ended('failed'),
  cancelled: ended('cancelled'),
  reused: REUSED,
};

const atStage = (stage: RequestStage, condition: object = { stage }): Criterion => ({
  condition,
  passes: (request, container) => request.status !== 'Uncommitted' && stageOf(request, container) === stage,
});

function inState(state: ListedState, runningContainers?: string[]): Criterion {
  switch (state) {
    case 'Uncommitted':
    case 'Committed':
    case 'Final':
      return withStatus(state);
    case 'draft':
      return withStatus('Uncommitted');
    case 'succeeded':
      return ended(state);
    case 'reused':
      return atStage(state, { state: 'Final', outcome: 'succeeded', reused: true });
    case 'queued':
    case 'running': {
      const narrowed = state === 'running' &&
        runningContainers && { container_uuid: { $in: runningContainers } };
      const condition = { state: 'Committed', stage: { $exists: false }, ...narrowed };
      return { ...atStage(state, condition), needsContainer: true };
    }
    case 'waiting':
    case 'failed':
    case 'blocked':
    case 'cancelled':
      return atStage(state);
  }
}

/** Without `runningContainers`, every request that has an unfinished container is tested for `running`. */
export function inAnyState(states: ListedState[], runningContainers?: string[]): Criterion {
  const criteria = [...new Set(states)].map((state) => inState(state, runningContainers));
  return {
    condition: { $or: criteria.map(({ condition }) => condition) },
    needsContainer: criteria.some(({ needsContainer }) => needsContainer),
    passes: (request, container) => criteria.some((criterion) => criterion.passes(request, container)),
  };
}

/** A property that a program set to a number or a boolean matches the same text. */
function valuesSpelled(text: string): Json[] {
  const others = [Number(text), true, false].filter(
    (value) => JSON.stringify(value) === text && text !== 'null',
  );
  return [text, ...others];
}

/** `label` is `KEY` or `KEY=VALUE`. */
export function labelled(label: string): Criterion {
  const [key = '', ...rest] = label.split('=');
  const values = rest.length > 0 ? valuesSpelled(rest.join('=')) : undefined;
  const attribute = `properties.${key}`;
  return {
    condition: conditionOf(
      ARVADOS_RECORDS,
      'request',
      values ? [attribute, 'in', values] : [attribute, 'exists', true],
    ),
    passes: ({ attributes }) => {
      const value = own(attributes.properties, key);
      return value !== undefined && (values?.includes(value) ?? true);
    },
  };
}

/** A pipeline names its requests `STEP/ITEM`, so the name of a step selects all of its items. */
export const named = (name: string): Criterion => ({
  // "0" is the character after "/".
  condition: { $or: [{ name }, { name: { $gte: `${name}/`, $lt: `${name}0` } }] },
  passes: ({ attributes }) => attributes.name !== null && `${attributes.name}/`.startsWith(`${name}/`),
});

/** Only the user who made a request is in its audience, and that column leads the indexes. */
export const madeBy = (user: string): Criterion => ({
  condition: { audience: user },
  passes: (request) => request.user === user,
});

export const inBatches = (batches: string[]): Criterion => ({
  condition: { batch: { $in: batches } },
  passes: ({ batch }) => batch !== undefined && batches.includes(batch),
});

export const createdSince = (time: string): Criterion => ({
  condition: { created_at: { $gte: time } },
  passes: ({ createdAt }) => createdAt >= time,
});

export const createdUntil = (time: string): Criterion => ({
  condition: { created_at: { $lte: time } },
  passes: ({ createdAt }) => createdAt <= time,
});

export const using = (container: string): Criterion => ({
  condition: { container_uuid: container },
  passes: (request) => request.container === container,
});

export function mentioning(word: string): Criterion {
  if (kindOf(word) === 'request') return { condition: { _id: word }, passes: ({ uuid }) => uuid === word };
  if (kindOf(word) === 'container')
    return { condition: { attempted_container_uuids: word }, passes: (each) => each.attempts.includes(word) };
  const source = word.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&');
  const pattern = new RegExp(source, 'iu');
  return {
    condition: { $or: SEARCHED_COLUMNS.map((column) => ({ [column]: { $regex: source, $options: 'i' } })) },
    passes: ({ uuid, attributes: { name, container_image: image, command } }) =>
      [uuid, name, image, ...(command ?? [])].some((text) => pattern.test(text ?? '')),
  };
}
