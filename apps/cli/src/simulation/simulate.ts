import type { ContainerStart, SimulationReport } from '@reprise/domain';
import type { SimulationProgress } from '@reprise/history';
import { connect } from '../connection/connect';
import { runLongOperation, showStatus } from '../history/long-operations';
import type { CommonOptions } from '../terminal/options';
import { printJson } from '../terminal/output';
import type { AddedHosts, LimitChange } from './options';
import { printReport, printStarts } from './report';

export interface SimulateOptions extends CommonOptions {
  since?: string;
  until?: string;
  order?: string;
  halfLife?: number;
  preemption?: boolean;
  weight?: LimitChange[];
  userLimit?: LimitChange[];
  recordedLimits?: boolean;
  addHost?: AddedHosts[];
  removeHost?: string[];
  starts?: boolean;
}

function bodyOf(options: SimulateOptions): object {
  const { since, until, order, preemption, userLimit = [], weight = [], starts } = options;
  const limits = new Map<string, LimitChange[1]>();
  for (const [user, changes] of [...userLimit, ...weight])
    limits.set(user, { ...limits.get(user), ...changes });
  return {
    since,
    until,
    order,
    half_life_seconds: options.halfLife,
    preemption,
    limits: Object.fromEntries(limits),
    recorded_limits: options.recordedLimits,
    add_hosts: options.addHost,
    remove_hosts: options.removeHost,
    starts,
  };
}

function showProgress({ doing, count, total }: SimulationProgress): void {
  showStatus(`${doing === 'reading' ? 'Reading: event' : 'Simulating: request'} ${count} of ${total}`);
}

export async function simulate(options: SimulateOptions): Promise<void> {
  const starts: ContainerStart[] = [];
  const { done: _, ...report } = await runLongOperation<
    SimulationProgress | { starts: ContainerStart[] },
    SimulationReport & { done: true }
  >(connect(options), '/v1/simulate', { json: bodyOf(options) }, (line) => {
    if ('starts' in line) starts.push(...line.starts);
    else showProgress(line);
  });

  if (options.json) return printJson(options.starts ? { ...report, starts } : report);
  if (options.starts) printStarts(starts);
  printReport(report);
}
