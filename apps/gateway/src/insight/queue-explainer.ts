import { Injectable } from '@nestjs/common';
import { Bus } from '@reprise/bus';
import { InsightSubjects } from '@reprise/contracts';
import {
  describeExpectedStart,
  describeHeldBack,
  expectedStartOf,
  forecastStart,
  isRefusal,
  type Container,
  type Explanation,
  type HeldBack,
  type QueueView,
  type StartForecast,
  type UnknownStart,
} from '@reprise/domain';
import { TimeSlices } from '@reprise/platform';
import { ListRows } from '@reprise/read-models';
import type { Call } from '../http/call';
import { LikeContainers } from './like-containers';
import { describeWait } from './queue-place';
import { Turns } from './turns';

const SCHEDULER_TIMEOUT_MS = 3000;

interface Prospect {
  heldBack?: HeldBack;
  start?: StartForecast['start'] | UnknownStart;
  place?: number;
}

/** Explains a queued container: its place, what it lacks, and when it will start. */
@Injectable()
export class QueueExplainer {
  private readonly turns = new Turns();

  constructor(
    private readonly listRows: ListRows,
    private readonly bus: Bus,
    private readonly likeContainers: LikeContainers,
  ) {}

  /** `user` is the one whose request it is. */
  async explain(
    call: Call,
    container: Container,
    user: string,
    withStart: boolean,
  ): Promise<Pick<Explanation, 'queue' | 'held_back' | 'expected_start' | 'reasons'>> {
    const { canRun, ...counted } = await describeWait(await this.listRows.at(call.position), container);
    const prospect: Prospect = canRun
      ? await this.turns.take(call.caller.user, () => this.lookAhead(call, container.uuid, user, withStart))
      : { start: 'unplaceable' };
    const { heldBack, start, place = counted.place } = prospect;
    const lacking = heldBack ? describeHeldBack(heldBack) : counted.lacking;
    const expected = withStart && start ? expectedStartOf(start) : undefined;
    return {
      queue: { place, lacking },
      held_back: heldBack && recordOf(heldBack),
      expected_start: expected,
      reasons: [
        `It is ${place === null ? 'far down the queue' : `number ${place} in the queue`}, at priority ${container.priority}.`,
        heldBack ? `It is held back: ${lacking}.` : `What is lacking: ${lacking}.`,
        ...(expected ? [describeExpectedStart(expected, Date.now())] : []),
      ],
    };
  }

  private async lookAhead(
    { position }: Call,
    container: string,
    user: string,
    withOutlook: boolean,
  ): Promise<Prospect> {
    let view: QueueView;
    try {
      view = await this.bus.ask(
        InsightSubjects.viewQueue,
        { container, user, position, withOutlook },
        SCHEDULER_TIMEOUT_MS,
      );
    } catch (error) {
      if (!isRefusal(error)) throw error;
      return { start: error.code === 'too-large' ? 'too-large' : 'no-answer' };
    }
    const { heldBack, outlook } = view;
    if (heldBack?.cause === 'disabled') return { heldBack, start: 'disabled' };
    if (heldBack && heldBack.needed > heldBack.limit) return { heldBack, start: 'over-limit' };
    if (typeof outlook !== 'object') return { heldBack, start: outlook };

    const now = Date.now();
    const experience = await this.likeContainers.experienceOf(outlook, user, position, now);
    const { start, place } = await new TimeSlices().finish(forecastStart(outlook, experience, now));
    // Counting by priority and age gives the place, unless users take turns.
    const takeTurns =
      outlook.policy.order !== 'priority' && outlook.jobs.some(({ held, runAs }) => !held && runAs !== user);
    return { heldBack, start, place: takeTurns ? place : undefined };
  }
}

function recordOf(heldBack: HeldBack): Explanation['held_back'] {
  if (heldBack.cause === 'disabled') return { cause: 'disabled' };
  const { user: _, ...reached } = heldBack;
  return reached;
}
