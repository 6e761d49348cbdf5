import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { Bus, RequestStream, servePlain } from '@reprise/bus';
import { INBOX_HANDLED_SUBJECT, PublicSubjects, WAIT_SECONDS, type OutcomeAnswer } from '@reprise/contracts';
import { invalid, unavailable } from '@reprise/domain';
import { Background, Notifier, Logger } from '@reprise/platform';
import { Limits } from '@reprise/limits';
import { OutcomeStore } from './outcome-store';
import type { Sender } from './message';
import { readOutcomeQuestion } from './outcome-question';

/** How often to poll, in case a notification is lost. A question without a sequence gets no notification. */
const RECHECK_MS = { bySequence: 2000, byId: 250 };
const OVERTAKEN_MS = 250;

/** Answers publishers' questions about the outcomes of their messages. */
@Injectable()
export class OutcomeResponder implements OnApplicationBootstrap {
  private readonly waiters = new Map<Notifier, number | undefined>();

  constructor(
    private readonly background: Background,
    private readonly bus: Bus,
    private readonly inbox: RequestStream,
    private readonly outcomes: OutcomeStore,
    private readonly limits: Limits,
    private readonly log: Logger,
  ) {}

  onApplicationBootstrap(): void {
    this.background.keepRunning('Telling outcomes', async (signal) => {
      const stopListening = this.bus.positionChannel(INBOX_HANDLED_SUBJECT).subscribe((sequence) => {
        for (const [bell, awaited] of this.waiters) if (awaited === sequence) bell.notify();
      });
      const service = {
        subject: PublicSubjects.outcome(),
        queue: 'intake',
        limit: this.limits.openCalls,
        log: this.log,
      };
      await servePlain(this.bus, { ...service, answer: (body) => this.answer(body, signal) }, signal).finally(
        stopListening,
      );
    });
  }

  private async answer(body: unknown, signal: AbortSignal): Promise<OutcomeAnswer> {
    const {
      id = null,
      token = null,
      sequence,
      wait_seconds: wait = WAIT_SECONDS,
    } = readOutcomeQuestion(body);
    if (sequence === undefined && (id === null || token === null))
      throw invalid(id === null ? 'id' : 'token', 'is required when there is no sequence');
    const deadline = Date.now() + wait * 1000;
    const recheckMs = sequence === undefined ? RECHECK_MS.byId : RECHECK_MS.bySequence;
    const bell = new Notifier();
    this.waiters.set(bell, sequence);
    try {
      // A question often overtakes its message, and then there is nothing to look for yet.
      if (sequence !== undefined && this.inbox.isAhead(sequence))
        await bell.wait(Math.min(OVERTAKEN_MS, wait * 1000), signal);
      for (;;) {
        const rung = bell.wait(Math.min(recheckMs, deadline - Date.now()), signal);
        const found = await this.look({ id, token }, sequence);
        if (found.status !== 'pending' || Date.now() >= deadline || signal.aborted) return found;
        await rung;
      }
    } finally {
      bell.notify();
      this.waiters.delete(bell);
    }
  }

  private async look(sender: Sender, sequence: number | undefined): Promise<OutcomeAnswer> {
    if (sequence === undefined) return (await this.outcomes.outcome(sender)) ?? { status: 'pending' };
    const recent = this.outcomes.recentOutcome(sender, sequence);
    if (recent) return recent;
    if (this.inbox.isHandling(sequence)) return { status: 'pending' };
    // An outcome is recorded before its message is erased. Looking in this order cannot miss both.
    const status = (await this.holds(sequence)) ? 'pending' : 'unknown';
    return (await this.outcomes.outcome(sender, sequence)) ?? { status };
  }

  private holds(sequence: number): Promise<boolean> {
    return this.inbox.holds(sequence).catch(() => {
      throw unavailable('JetStream cannot be used');
    });
  }
}
