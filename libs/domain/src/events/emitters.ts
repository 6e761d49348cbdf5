import type { DomainEvent } from './catalog';
import { REPOSITORY_EMITTERS } from '../repositories/registration';
import { APPLICATION_EMITTERS } from '../applications/registration';
import { TOOL_EMITTERS } from '../tools/registration';

export type Emitter = 'intake' | 'reuse' | 'scheduler' | 'orchestrator';

/** The one service that may emit each type of event. The log's writer holds services to it. */
export const EMITTERS: Record<DomainEvent['type'], Emitter> = {
  RequestCreated: 'intake',
  RequestEdited: 'intake',
  RequestCommitted: 'intake',
  RequestPreviewed: 'intake',
  RequestPrioritised: 'intake',
  RequestCancelled: 'intake',
  RequestContainerChosen: 'intake',
  RequestDeleted: 'intake',
  RequestAssigned: 'reuse',
  RequestLapsed: 'reuse',
  RequestFinalised: 'reuse',

  ContainerQueued: 'reuse',
  ContainerShared: 'reuse',
  ContainerUnshared: 'reuse',
  ContainerClaimed: 'reuse',
  ContainerReleased: 'reuse',
  ContainerChildOpened: 'reuse',
  ContainerChildClosed: 'reuse',
  ContainerDropped: 'reuse',
  ContainerStopRequested: 'reuse',
  ContainerLocked: 'scheduler',
  ContainerUnlocked: 'scheduler',
  ContainerEvicted: 'scheduler',
  ContainerStarted: 'scheduler',
  ContainerReported: 'scheduler',
  ContainerCompleted: 'scheduler',
  ContainerCancelled: 'scheduler',
  ContainerForgotten: 'intake',
  ContainerReclaimed: 'intake',

  CollectionCreated: 'intake',
  CollectionEdited: 'intake',
  CollectionContentReplaced: 'intake',
  CollectionTrashScheduled: 'intake',
  ResultCollected: 'reuse',

  LinkCreated: 'intake',
  LinkEdited: 'intake',
  LinkDeleted: 'intake',
  ProjectCreated: 'intake',
  ProjectEdited: 'intake',
  UserCreated: 'intake',
  TokenIssued: 'intake',
  TokenRevoked: 'intake',

  ExecutorEnrolled: 'scheduler',
  ExecutorJoined: 'scheduler',
  ExecutorDrained: 'scheduler',
  ExecutorUndrained: 'scheduler',
  ExecutorLeaving: 'scheduler',
  ExecutorLost: 'scheduler',
  ExecutorRevoked: 'scheduler',
  ...REPOSITORY_EMITTERS,
  ...APPLICATION_EMITTERS,
  ...TOOL_EMITTERS,
};
