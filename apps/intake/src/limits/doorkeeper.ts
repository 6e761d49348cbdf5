import { Injectable } from '@nestjs/common';
import { Authenticator } from '@reprise/access';
import type { Delivery } from '@reprise/bus';
import { checkLimit, isRefusal, jsonWithin, type Refusal } from '@reprise/domain';
import { Limits, Rates } from '@reprise/limits';
import type { Message } from '../publishing/message';

/** Holds a publisher's message to the limits that a gateway holds a call to. */
@Injectable()
export class Doorkeeper {
  constructor(
    private readonly authenticator: Authenticator,
    private readonly limits: Limits,
    private readonly rates: Rates,
  ) {}

  async objection({ body, attempt, storedAt }: Delivery, message: Message): Promise<Refusal | undefined> {
    try {
      checkLimit('body', body.length, this.limits.body);
      jsonWithin(this.limits.depth)(message, 'body');
      // One that is delivered again may have been carried out already.
      if (attempt > 1) return undefined;
      // A bad token, or an outage, is met again where the message is carried out.
      const caller = await this.authenticator.authenticate(message.token).catch(() => undefined);
      // A backlog is judged by the pace at which it was published, and not by that at which it is worked off.
      if (caller) this.rates.charge(caller, storedAt);
      return undefined;
    } catch (error) {
      if (isRefusal(error)) return error;
      throw error;
    }
  }
}
