import { Injectable } from '@nestjs/common';
import type { Roster } from '@reprise/contracts';
import type { Offer } from '@reprise/domain';
import { Background, Logger, Settings, sleep, type Running } from '@reprise/platform';
import { sandboxName } from '../engine/sandbox';
import { Lease, type Tenant } from '../lease/lease';
import { Run } from './run';
import { Workshop } from './workshop';

const SWEEP_MS = 30_000;
/** How long jobs whose containers have stopped get to save their logs and report, at shutdown. */
const REPORT_MS = 10_000;
const RECHECK_MS = 50;

/** Makes what runs on this engine match the scheduler's roster. */
@Injectable()
export class Foreman implements Running, Tenant {
  private readonly drainMs: number;
  private phase: 'open' | 'draining' | 'closed' = 'open';

  constructor(
    private readonly workshop: Workshop,
    private readonly lease: Lease,
    private readonly background: Background,
    private readonly log: Logger,
    settings: Settings,
  ) {
    this.drainMs = settings.number('REPRISE_EXECUTOR_DRAIN_SECONDS', 60) * 1000;
  }

  async start(): Promise<void> {
    await this.lease.start(this);
    this.background.every('Clearing up', SWEEP_MS, async () => {
      if (this.lease.roster && this.phase !== 'closed') await this.workshop.sweep();
    });
  }

  async offer(): Promise<Offer> {
    await this.workshop.engine.ping();
    return this.workshop.site.offer;
  }

  follow({ entries }: Roster): void {
    if (this.phase === 'closed') return;
    const { runs, site } = this.workshop;
    const held = new Set(entries.map(sandboxName));
    for (const [name, run] of runs) if (!held.has(name)) run.abandon();

    for (const { container, auth, stopping } of entries) {
      const run =
        runs.get(sandboxName({ container, auth })) ??
        new Run({ container, auth, executor: site.executor }, this.workshop);
      if (stopping) run.stop({ cause: 'stopped' });
      if (this.phase === 'draining') run.decline();
    }
  }

  async stop(): Promise<void> {
    await (this.lease.drains ? this.drain() : this.cancel());
    this.phase = 'closed';
    const rest = this.runs;
    const holdsOn = this.lease.drains && (!this.lease.roster || rest.some((run) => run.phase !== 'reported'));
    for (const run of rest) {
      if (this.lease.drains) run.detach();
      else run.abandon();
    }
    await Promise.all([this.background.stop(), ...rest.map(({ done }) => done)]);
    if (holdsOn) this.log.info('Containers are left running, for this executor to take over when it returns');
    else await this.lease.end();
  }

  private get runs(): Run[] {
    return [...this.workshop.runs.values()];
  }

  private async cancel(): Promise<void> {
    this.phase = 'closed';
    for (const run of this.runs) run.stop({ cause: 'executor-stopped', error: 'Its executor was stopped.' });
    await this.waitWhileAny((run) => run.phase === 'running', this.workshop.graceSeconds * 1000);
    await this.waitWhileAny(() => true, REPORT_MS);
  }

  /** The scheduler hears first, or what is handed back would be placed here again. */
  private async drain(): Promise<void> {
    await this.lease.announceLeaving();
    this.phase = 'draining';
    for (const run of this.runs) run.decline();
    await this.waitWhileAny((run) => !run.isServing, this.drainMs);
    const tethered = new Set(this.runs.filter((run) => run.isTethered));
    await this.waitWhileAny(
      (run) => tethered.has(run) && run.phase !== 'ending' && run.phase !== 'reported',
      Infinity,
    );
    await this.waitWhileAny((run) => run.phase !== 'running', REPORT_MS);
  }

  private async waitWhileAny(keeps: (run: Run) => boolean, forMs: number): Promise<void> {
    const deadline = performance.now() + forMs;
    while (this.runs.some(keeps) && performance.now() < deadline) await sleep(RECHECK_MS);
  }
}
