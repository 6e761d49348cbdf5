import { Injectable } from '@nestjs/common';
import { dependencyReferences } from '@reprise/access';
import { containerPasses } from '@reprise/arvados';
import { BlockStore } from '@reprise/blocks';
import { Lookups, Matcher } from '@reprise/decisions';
import {
  forecastOf,
  PlannedContainers,
  timestampOf,
  type Caller,
  type Container,
  type DependencyReference,
  type Forecast,
  type Plan,
  type Requester,
  type Timestamp,
} from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { awaitAll } from '@reprise/platform';
import { ListRows } from '@reprise/read-models';
import type { BatchPreviewItem } from '@reprise/replies';
import { Planner, type BatchContext } from '../../requests/planner';
import { BatchPlanner } from '../batch-planner';
import type { ReadEntry } from '../batch-reader';
import { paced } from '../pacing';
import { EarlierWork } from './earlier-work';
import { RunExplainer } from './run-explainer';
import type { Obstacle, Upstream } from './upstream';

const ENTRIES_AT_ONCE = 16;

/** One call's entries, in dependency order, and all that they share. */
export interface Preview {
  caller: Caller;
  /** The UUID that stands for the batch, which is never recorded. */
  batch: string;
  entries: ReadEntry[];
  context: BatchContext;
  upstream: Upstream;
  /** The position up to which the caller's earlier work has to be known. */
  position: number;
}

interface Step {
  entry: ReadEntry;
  request: Requester;
  references: DependencyReference[];
}

/** An entry's plan and the best container that exists for it, or else why it has no plan. */
type Search = { plan: Plan; match: Container | undefined } | { obstacle: Obstacle };

/** Goes through a batch with the planner and the matcher of a real submission, and records nothing. */
@Injectable()
export class Previewer {
  private readonly matcher: Matcher;

  constructor(
    private readonly journal: Journal,
    private readonly blocks: BlockStore,
    private readonly listRows: ListRows,
    private readonly planner: Planner,
    private readonly batchPlanner: BatchPlanner,
    private readonly explainer: RunExplainer,
    lookups: Lookups,
  ) {
    this.matcher = new Matcher(lookups, containerPasses);
  }

  /** Gives one item for each entry, in the order of the body. */
  async preview(preview: Preview): Promise<BatchPreviewItem[]> {
    const now = timestampOf(Date.now());
    const planned = new PlannedContainers(now, containerPasses);
    const earlier = new EarlierWork(this.listRows, preview.caller.user, preview.position);
    const items: BatchPreviewItem[] = [];

    const itemFor = async ({ entry, request }: Step, search: Search): Promise<void> => {
      const { localName, group, uuid, index } = entry;
      // This comes before any wait, so that the first of identical entries is the one that runs.
      const forecast: Forecast | (Obstacle & { output: null }) =
        'obstacle' in search
          ? { ...search.obstacle, output: null }
          : forecastOf({ localName, request, ...search }, planned);
      const { action, output } = forecast;
      const reason = forecast.reason ?? (await this.explainer.explain(earlier, request, forecast.plan, now));
      preview.upstream.add(uuid, { localName, action, output });
      items[index] = { local_name: localName, group, action, reason, output };
    };

    for await (const steps of this.independentSteps(preview)) {
      const searches = await awaitAll(steps.map((step) => this.search(preview, step, now)));
      await awaitAll(steps.map((step, index) => itemFor(step, searches[index] as Search)));
    }
    return items;
  }

  /** The entries, a few at a time. None waits for another that comes with it. */
  private async *independentSteps({ caller, entries }: Preview): AsyncGenerator<Step[]> {
    let steps = new Map<string, Step>();
    for await (const entry of paced(entries)) {
      const references = await dependencyReferences(entry.attributes, this.blocks);
      if (steps.size === ENTRIES_AT_ONCE || references.some(({ uuid }) => steps.has(uuid))) {
        yield [...steps.values()];
        steps = new Map();
      }
      steps.set(entry.uuid, {
        entry,
        references,
        request: { user: caller.user, attributes: entry.attributes },
      });
    }
    yield [...steps.values()];
  }

  private async search(preview: Preview, step: Step, now: Timestamp): Promise<Search> {
    const { request } = step;
    const planned = await this.plan(preview, step);
    if ('obstacle' in planned) return planned;
    const { plan } = planned;
    const match = request.attributes.use_existing
      ? await this.matcher.best(this.journal, request, plan, now)
      : undefined;
    return { plan, match };
  }

  private async plan(
    { caller, batch, context, upstream }: Preview,
    { entry, references }: Step,
  ): Promise<{ plan: Plan } | { obstacle: Obstacle }> {
    const { commitment } = (await this.batchPlanner.check(caller, batch, entry, context)).request;
    if ('plan' in commitment) return commitment;
    const blockedBy = (reason: string): { obstacle: Obstacle } => ({
      obstacle: { action: 'blocked', reason: asPhrase(upstream.withNames(reason)) },
    });
    if (commitment.blocked) return blockedBy(commitment.blocked.reason);

    const obstacle = await upstream.obstacleTo(entry.attributes.mounts, references);
    if (obstacle) return { obstacle };
    const ended = await this.planner.endWait(
      caller.user,
      entry.attributes,
      commitment.wait.inputs,
      upstream.outputOf,
    );
    return 'plan' in ended ? ended : blockedBy(ended.blocked.reason);
  }
}

/** A preview's reasons are phrases, to be shown beside a name. */
const asPhrase = (sentence: string): string => `${sentence.charAt(0).toLowerCase()}${sentence.slice(1, -1)}`;
