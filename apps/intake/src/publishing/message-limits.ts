import { Injectable } from '@nestjs/common';
import { Authenticator } from '@reprise/access';
import type { Delivery } from '@reprise/bus';
import { checkLimit, isRefusal, type Refusal } from '@reprise/domain';
import { Limits, Rates } from '@reprise/limits';
import type { Message } from './message';

/** Applies to a publisher's message the limits that the gateway applies to an HTTP call. */
@Injectable()
export class MessageLimits {
  constructor(
    private readonly authenticator: Authenticator,
    private readonly limits: Limits,
    private readonly rates: Rates,
  ) {}

  async check({ body, attempt, storedAt }: Delivery, message: Message): Promise<Refusal | undefined> {
    try {
      checkLimit('body', body.length, this.limits.body);
      this.limits.checkDepth(message, 'body');
      // A redelivered message may have been handled already, so it is not charged again.
      if (attempt > 1) return undefined;
      // A bad token or an outage is reported later, when the message is handled.
      const caller = await this.authenticator.authenticate(message.token).catch(() => undefined);
      // The rate counts when a message was published, so working off a backlog does not exceed it.
      if (caller) this.rates.charge(caller, storedAt);
      return undefined;
    } catch (error) {
      if (isRefusal(error)) return error;
      throw error;
    }
  }
}
