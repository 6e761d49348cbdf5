import { Injectable } from '@nestjs/common';
import {
  explainApplication,
  isActive,
  isRefusal,
  isSettledSlot,
  slotsOf,
  type Explanation,
} from '@reprise/domain';
import { Records } from '../arvados/records/records';
import type { Call } from '../http/call';
import { Explainer } from './explainer';

const MAX_PARTS = 20;

/** Explains what an application waits for, and why each of its pending instances has no executor yet. */
@Injectable()
export class ApplicationExplainer {
  constructor(
    private readonly records: Records,
    private readonly requests: Explainer,
  ) {}

  async explain(call: Call, uuid: string): Promise<Explanation> {
    const application = await this.records.load(call, 'application', uuid);
    const unready = isActive(application) ? slotsOf(application).filter((slot) => !isSettledSlot(slot)) : [];
    const pending = unready.flatMap(({ instance }) => (instance?.state === 'pending' ? instance : []));

    const parts: Explanation['parts'] = [];
    for (const { name, request } of pending.slice(0, MAX_PARTS)) {
      try {
        // Looking ahead is the costly part, so only the first instance that is queued gets an expected start.
        const withStart = !parts.some((part) => part.expected_start);
        parts.push({ name, ...(await this.requests.explain(call, request, withStart)) });
      } catch (error) {
        // An instance is recorded just before its request is.
        if (!isRefusal(error, 'not-found')) throw error;
      }
    }
    const verdict = unready.length > 0 ? 'waiting' : application.startedAt ? 'ran' : 'idle';
    return { uuid, verdict, container: null, reasons: explainApplication(application), parts };
  }
}
