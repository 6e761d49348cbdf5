import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { Bus, Inbox, servePlain } from '@reprise/bus';
import {
  INBOX_DOORBELL,
  PublicSubjects,
  readOutcomeQuestion,
  WAIT_SECONDS,
  type OutcomeAnswer,
} from '@reprise/contracts';
import { invalid, unavailable } from '@reprise/domain';
import { Background, Bell, Logger } from '@reprise/platform';
import { Limits } from '@reprise/runtime';
import { Ledger } from './ledger';

/** Makes up for a lost doorbell ring, and is all that a question without a sequence has. */
const RECHECK_MS = { bySequence: 2000, byId: 250 };

/** Tells a publisher what became of its message, whenever it asks. */
@Injectable()
export class Outcomes implements OnApplicationBootstrap {
  private readonly waiters = new Map<Bell, number | undefined>();

  constructor(
    private readonly background: Background,
    private readonly bus: Bus,
    private readonly inbox: Inbox,
    private readonly ledger: Ledger,
    private readonly limits: Limits,
    private readonly log: Logger,
  ) {}

  onApplicationBootstrap(): void {
    this.background.keep('Telling outcomes', async (signal) => {
      const stopListening = this.bus.doorbell(INBOX_DOORBELL).listen((sequence) => {
        for (const [bell, awaited] of this.waiters) if (awaited === sequence) bell.ring();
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
    } = readOutcomeQuestion(body, '');
    if (sequence === undefined && (id === null || token === null))
      throw invalid(id === null ? 'id' : 'token', 'is required when there is no sequence');
    const deadline = Date.now() + wait * 1000;
    const recheckMs = sequence === undefined ? RECHECK_MS.byId : RECHECK_MS.bySequence;
    const bell = new Bell();
    this.waiters.set(bell, sequence);
    try {
      for (;;) {
        const rung = bell.next(Math.min(recheckMs, deadline - Date.now()), signal);
        // An outcome is recorded before its message is erased. Looking in this order cannot miss both.
        const waiting = sequence === undefined || (await this.holds(sequence));
        const outcome = await this.ledger.outcome({ id, token }, sequence);
        if (outcome) return outcome;
        if (!waiting) return { status: 'unknown' };
        if (Date.now() >= deadline || signal.aborted) return { status: 'pending' };
        await rung;
      }
    } finally {
      bell.ring();
      this.waiters.delete(bell);
    }
  }

  private holds(sequence: number): Promise<boolean> {
    return this.inbox.holds(sequence).catch(() => {
      throw unavailable('JetStream cannot be used');
    });
  }
}
