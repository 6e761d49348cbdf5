import type { Container } from '../containers/container';
import { isWithdrawn, type FinalRequest, type Request } from '../requests/request';

/** How far one of a batch's requests has come. `reused` is a success that ran nothing of its own. */
export const REQUEST_STAGES = [
  'waiting',
  'queued',
  'running',
  'ran',
  'reused',
  'failed',
  'blocked',
  'cancelled',
] as const;

export type RequestStage = (typeof REQUEST_STAGES)[number];

/** How many requests are at each stage. */
export type StageCounts = Record<RequestStage, number>;

export type BatchState = 'Running' | 'Succeeded' | 'Failed' | 'Cancelled';

const UNFINISHED: RequestStage[] = ['waiting', 'queued', 'running'];

/** A request never leaves such a stage, even if it is deleted. */
export const isFinalStage = (stage: RequestStage): boolean => !UNFINISHED.includes(stage);

/** `request` is undefined until its part of the batch has been created. */
export function stageOf(request: Request | undefined, container: Container | undefined): RequestStage {
  if (request?.status === 'Final') return finalStageOf(request);
  if (!request?.plan) return 'waiting';
  return container?.startedAt && !request.preview ? 'running' : 'queued';
}

function finalStageOf(request: FinalRequest): RequestStage {
  const { outcome } = request.result;
  if (request.blocked?.by) return 'blocked';
  // A request that joined an unfinished container is `reused` too: the run was another request's.
  if (outcome === 'succeeded') return request.reused ? 'reused' : 'ran';
  // A time-out or a missing command also has the outcome `cancelled`, though nobody asked for that.
  return outcome === 'cancelled' && isWithdrawn(request) ? 'cancelled' : 'failed';
}

/** `cancelled` says whether the batch was cancelled as a whole. */
export function batchStateOf(counts: StageCounts, cancelled: boolean): BatchState {
  if (UNFINISHED.some((stage) => counts[stage] > 0)) return 'Running';
  if (counts.cancelled > 0 && (cancelled || counts.failed === 0)) return 'Cancelled';
  return counts.failed + counts.blocked > 0 ? 'Failed' : 'Succeeded';
}
