import type { z } from 'zod';
import { dependenciesOf } from '@reprise/access';
import { BlockStore } from '@reprise/blocks';
import {
  checkUserNames,
  invalid,
  isRefusal,
  millisecondsOf,
  orThrow,
  Refusal,
  SYSTEM_USERNAME,
  systemUser,
  type Policy,
  type Scenario,
  type User,
  type Wait,
} from '@reprise/domain';
import { Journal, PointInTime } from '@reprise/event-log';
import { simulateHistory, type SimulationOptions } from '@reprise/history';
import { policyFrom } from '@reprise/limits';
import { Logger, messageOf, Settings } from '@reprise/platform';
import { ListRows, stateOf } from '@reprise/read-models';
import { administrators, lines, Route, Routes, type CallWithBody } from '../http/route';
import { streamLines, type SentLines } from '../http/streaming';
import { MAX_ADDED_HOSTS, simulationBody, simulationLine } from './schemas';

type SimulationCall = CallWithBody<typeof simulationBody>;

@Routes('v1', { section: 'Operations' })
export class SimulationController {
  private readonly policy: Policy;
  /** One simulation runs at a time, which bounds the memory that they take. */
  private isBusy = false;

  constructor(
    private readonly journal: Journal,
    private readonly listRows: ListRows,
    private readonly blocks: BlockStore,
    private readonly settings: Settings,
    private readonly log: Logger,
  ) {
    this.policy = policyFrom(settings);
  }

  @Route('POST', 'simulate', {
    summary: 'Replay a span of the log under other weights, limits, policy or hosts. It changes nothing.',
    access: administrators('simulate history'),
    body: simulationBody,
    reply: lines(simulationLine),
  })
  async simulate(call: SimulationCall): Promise<SentLines<z.output<typeof simulationLine>>> {
    const { order, half_life_seconds: halfLife, preemption, starts = false } = call.body;
    const { policy, log } = this;
    const options = {
      span: await this.spanOf(call),
      scenario: await this.scenarioOf(call),
      policy: {
        order: order ?? policy.order,
        halfLifeSeconds: halfLife ?? policy.halfLifeSeconds,
        preemption: preemption ?? policy.preemption,
      },
      starts,
    };
    const source = {
      store: this.journal.store,
      head: call.position,
      dependenciesOf: (wait: Wait) => this.dependenciesOf(wait),
    };

    if (this.isBusy) throw new Refusal('overloaded', 'this gateway is running another simulation');
    this.isBusy = true;
    try {
      // The status is sent before the work begins, so a failure is reported as the last line.
      return await streamLines(call.reply, async function* () {
        try {
          yield* simulateHistory(source, options);
        } catch (error) {
          if (!isRefusal(error)) log.error('A simulation failed', error);
          yield { errors: [messageOf(error)] };
        }
      });
    } finally {
      this.isBusy = false;
    }
  }

  private async spanOf({
    body: { since = 1, until },
    position,
  }: SimulationCall): Promise<SimulationOptions['span']> {
    const { journal } = this;
    if (since === 0) throw invalid('since', 'is 0, but positions start at 1');
    const end = await PointInTime.at(journal, until ?? position, 'until');
    const last = Math.min(end.position, position);
    const first =
      typeof since === 'number'
        ? since
        : (await journal.store.lastPosition(position, (time) => time < since)) + 1;
    if (first > Math.max(last, 1))
      throw invalid('since', `is ${since}, but the span ends at position ${last}, at ${end.time}`);
    const begin = typeof since === 'number' ? await journal.store.timeAt(first) : since;
    // The first event need not be the oldest, after an import, and an empty log has no times.
    return {
      first,
      last,
      since: first > 1 ? millisecondsOf(begin) : 0,
      until: millisecondsOf(end.time) || Date.now(),
    };
  }

  private async scenarioOf({ body, position }: SimulationCall): Promise<Scenario> {
    const { limits = {}, add_hosts: added = [], remove_hosts: removedHosts = [] } = body;
    const count = added.reduce((sum, each) => sum + each.count, 0);
    if (count > MAX_ADDED_HOSTS)
      throw invalid('add_hosts', `has ${count} hosts, but at most ${MAX_ADDED_HOSTS} can be added`);

    const users: Scenario['users'] = [{ uuid: systemUser(this.settings.cluster), username: SYSTEM_USERNAME }];
    const rows = (await this.listRows.at(position)).rows('user');
    for await (const row of rows.find({}, { projection: { data: 1 } })) {
      const { uuid, username, limits: today } = stateOf<User>(row);
      users.push({ uuid, username, limits: today });
    }
    const scenario = {
      users,
      recordedLimits: body.recorded_limits ?? false,
      limits: new Map(
        Object.entries(limits).map(([name, { max_priority: maxPriority, ...rest }]) => [
          name,
          { ...rest, ...(maxPriority !== undefined && { maxPriority }) },
        ]),
      ),
      addedHosts: added.map(({ count, partitions, ...capacity }) => ({ count, capacity, partitions })),
      removedHosts,
    };
    orThrow(checkUserNames(scenario));
    return scenario;
  }

  /** `gc` removes the list once its request is Final. */
  private async dependenciesOf(wait: Wait): Promise<string[] | undefined> {
    const isGone = !Array.isArray(wait.dependencies) && !(await this.blocks.has(wait.dependencies.stored));
    return isGone ? undefined : dependenciesOf(wait, this.blocks);
  }
}
