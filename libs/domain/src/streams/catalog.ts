import { evolveProject, type Project, type ProjectEvent } from '../accounts/project';
import { evolveToken, type Token, type TokenEvent } from '../accounts/token';
import { evolveUser, type User, type UserEvent } from '../accounts/user';
import { evolveBatch, type Batch, type BatchEvent } from '../batches/batch';
import { evolveCollection, type Collection, type CollectionEvent } from '../collections/collection';
import { evolveLink, type Link, type LinkEvent } from '../collections/link';
import type { Container, ContainerEvent } from '../containers/container';
import { evolveContainer } from '../containers/evolve';
import { evolveRequest, type Request, type RequestEvent } from '../requests/request';
import { evolveExecutor, type Executor, type ExecutorEvent } from '../scheduling/executor';
import { kindOf, type Kind } from '../values/ids';
import { EMITTERS } from './emitters';
import type { Envelope, Recorded, Unstamped } from '../events/envelope';
import { NewerReleaseError } from '../events/newer-release';
import { evolveRepository, type Repository, type RepositoryEvent } from '../repositories/repository';
import { evolveApplication, type Application, type ApplicationEvent } from '../applications/application';
import { evolveTool, type Tool, type ToolEvent } from '../tools/tool';

/** The state that each kind of stream folds into. */
export interface States {
  request: Request;
  container: Container;
  collection: Collection;
  link: Link;
  project: Project;
  user: User;
  token: Token;
  executor: Executor;
  tool: Tool;
  application: Application;
  repository: Repository;
  batch: Batch;
}

/** The events that each kind of stream holds. */
export interface Events {
  request: RequestEvent;
  container: ContainerEvent;
  collection: CollectionEvent;
  link: LinkEvent;
  project: ProjectEvent;
  user: UserEvent;
  token: TokenEvent;
  executor: ExecutorEvent;
  tool: ToolEvent;
  application: ApplicationEvent;
  repository: RepositoryEvent;
  batch: BatchEvent;
}

export type State = States[Kind];
export type DomainEvent = Events[Kind];
export type LogEvent = Recorded<DomainEvent>;

/** A stream's first event ignores the state that it is given, which is then undefined. */
type Evolve<K extends Kind> = (state: States[K], event: Recorded<Events[K]>) => Unstamped<States[K]>;

const EVOLVE: { [K in Kind]: Evolve<K> } = {
  request: evolveRequest,
  container: evolveContainer,
  collection: evolveCollection,
  link: evolveLink,
  project: evolveProject,
  user: evolveUser,
  token: evolveToken,
  executor: evolveExecutor,
  tool: evolveTool,
  application: evolveApplication,
  repository: evolveRepository,
  batch: evolveBatch,
};

/** Throws a `NewerReleaseError` unless this release knows the event's type and its kind of stream. */
export function requireKnown({ type, stream, position }: Envelope & { type: string }): void {
  if (!Object.hasOwn(EMITTERS, type)) throw new NewerReleaseError(position, `is a ${type}`);
  if (!kindOf(stream)) throw new NewerReleaseError(position, `is about ${stream}, a kind of object`);
}

/** Applies one recorded event to its stream's state. It judges nothing and reads no clock. */
export function fold<S extends State>(state: S | undefined, event: LogEvent): S {
  const kind = kindOf(event.stream);
  const evolve =
    kind && (EVOLVE[kind] as unknown as (state: S | undefined, event: LogEvent) => object | undefined);
  const next = evolve?.(state, event);
  if (!next) {
    requireKnown(event);
    throw new Error(`Event ${event.position} is a ${event.type}, which cannot happen to ${event.stream}`);
  }
  // Every event is folded many times, so what `evolve` has just made is stamped and not copied again.
  const isNew = state && next !== state && next !== event.data;
  return Object.assign(isNew ? next : Object.assign({}, next), {
    uuid: event.stream,
    version: event.version,
    createdAt: state?.createdAt ?? event.time,
    createdPosition: state?.createdPosition ?? event.position,
    modifiedAt: event.time,
    modifiedPosition: event.position,
    modifiedBy: event.actor,
    correlation: event.correlation,
  }) as S;
}

export function foldAll<S extends State>(events: Iterable<LogEvent>, from?: S): S | undefined {
  let state = from;
  for (const event of events) state = fold(state, event);
  return state;
}
