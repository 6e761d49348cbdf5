import { Injectable } from '@nestjs/common';
import { Contents } from '@reprise/access';
import { containerPasses, differencesBetween, nearestTo } from '@reprise/arvados';
import { BlockStore } from '@reprise/blocks';
import {
  describeAttempts,
  hasEnded,
  member,
  runSeconds,
  timestampOf,
  whyNotReusable,
  whyPassedOver,
  type Container,
  type Difference,
  type Explanation,
  type Plan,
  type Request,
} from '@reprise/domain';
import { relativePath } from '@reprise/manifests';
import { Records } from '../arvados/records/records';
import type { Call } from '../http/call';
import { FileComparer } from './file-comparer';
import { Lineage } from './lineage';
import { QueueExplainer } from './queue-explainer';
import { WaitExplainer } from './wait-explainer';

const MAX_PATHS = 50;
const MAX_READ_BYTES = 512 * 2 ** 20;

type Part = Pick<Explanation, 'reasons' | 'nearest' | 'queue' | 'reuse'>;

@Injectable()
export class Explainer {
  constructor(
    private readonly records: Records,
    private readonly queue: QueueExplainer,
    private readonly contents: Contents,
    private readonly lineage: Lineage,
    private readonly comparer: FileComparer,
    private readonly waits: WaitExplainer,
    private readonly blocks: BlockStore,
  ) {}

  async explain(call: Call, uuid: string, withStart = true): Promise<Explanation> {
    const request = await this.records.load(call, 'request', uuid);
    const aboutWait = await this.waits.explain(call.caller, request);
    if (aboutWait) return aboutWait;
    if (!request.container || !request.plan)
      return { uuid, verdict: 'idle', container: null, reasons: [whyIdle(request)] };
    const container = await this.records.load(call, 'container', request.container);
    const origin = request.reused
      ? await this.reused(call, container)
      : await this.fresh(call, request, request.plan, container);
    const earlier = request.attempts.at(-2);
    const previous = earlier ? await this.records.load(call, 'container', earlier) : undefined;
    const reasons = [...origin.reasons, ...describeAttempts(request, container, previous)];
    const about = {
      uuid,
      container: container.uuid,
      ...origin,
      reasons,
      not_reusable_reason: whyNotReusable(container),
    };

    if (container.status === 'Queued' && container.priority > 0) {
      const queued = await this.queue.explain(call, container, request.user, withStart);
      return { ...about, verdict: 'waiting', ...queued, reasons: [...queued.reasons, ...reasons] };
    }
    if (!container.startedAt && container.status !== 'Locked')
      return { ...about, verdict: 'idle', reasons: [whyIdle(request, container), ...reasons] };
    const { activity } = container.runtimeStatus;
    if (container.status === 'Locked' && typeof activity === 'string')
      reasons.unshift(`It has an executor, and has not started yet. ${activity.replace(/\.?$/, '.')}`);
    return { ...about, verdict: request.reused ? 'reused' : 'ran' };
  }

  private async reused(call: Call, container: Container): Promise<Part> {
    const request = await this.lineage.originOf(call, container);
    const seconds = hasEnded(container) ? runSeconds(container, timestampOf(Date.now())) : null;
    const source = `It reuses ${container.uuid}, which was made at ${container.createdAt.slice(0, 19)}Z for ${request ?? 'another request'}.`;
    return {
      reuse: { request, seconds_saved: seconds },
      reasons: [source, ...(seconds ? [`That saved ${seconds.toFixed(1)} s of running.`] : [])],
    };
  }

  private async fresh(call: Call, request: Request, plan: Plan, container: Container): Promise<Part> {
    if (container.scheduling.group)
      return { reasons: ['It is an instance of an application, and those are never reused.'] };
    const nearest = nearestTo(container, await this.lineage.earlierThan(call, container));
    const optOut = request.attributes.use_existing ? [] : ['The request has use_existing: false.'];
    if (!nearest) return { reasons: [...optOut, 'It needed a new container: you have no earlier one.'] };
    const differences = await this.withFiles(
      call,
      request,
      nearest,
      container,
      differencesBetween(nearest, container),
    );
    const reasons =
      differences.length === 0
        ? [
            `It needed a new container: ${nearest.uuid} is the same computation, but ${whyPassedOver(request, plan, nearest, container.createdAt, containerPasses)}.`,
          ]
        : [...optOut, `It needed a new container: the nearest earlier one, ${nearest.uuid}, differs.`];
    return { reasons, nearest: { container: nearest.uuid, differences } };
  }

  /** For each input that differs, adds the files that changed. */
  private async withFiles(
    { caller }: Call,
    request: Request,
    earlier: Container,
    later: Container,
    differences: Difference[],
  ): Promise<Difference[]> {
    const budget = { paths: MAX_PATHS, bytes: MAX_READ_BYTES };
    for (const [target, after] of Object.entries(later.spec.mounts)) {
      const before = earlier.spec.mounts[target];
      const difference = differences.find(
        ({ field }) => field === `${member('mounts', target)}.portable_data_hash`,
      );
      if (!difference || before?.kind !== 'collection' || after.kind !== 'collection') continue;
      // No collection holds the folder of an `outputs` mount. Its user supplied all that is in it, until `gc` removes it.
      const isOwnFolder =
        request.attributes.mounts[target]?.kind === 'outputs' && earlier.runAs === request.user;
      const trees = [];
      for (const { portable_data_hash: hash, path } of [before, after]) {
        if (await (isOwnFolder ? this.blocks.has(hash) : this.contents.mayRead(caller, hash)))
          trees.push((await this.contents.tree(hash)).subtree(relativePath(path)));
      }
      if (trees[0] && trees[1]) difference.files = await this.comparer.compare(trees[0], trees[1], budget);
    }
    return differences;
  }
}

function whyIdle(request: Request, container?: Container): string {
  if (request.status === 'Uncommitted') return 'It has not been committed.';
  if (request.result?.outcome === 'unmatched')
    return 'It asked only for an existing result, with container_count_max 0, and there was none.';
  const error = container?.runtimeStatus.error;
  if (typeof error === 'string') return `Its container could not start: ${error}`;
  if (request.status === 'Final' || !request.preview)
    return request.priority ? 'It has no container yet.' : 'It was cancelled before anything started.';
  return 'It is a preview: give it a priority above 0 to run it.';
}
