import { Injectable } from '@nestjs/common';
import {
  applicationDiagnostics,
  applicationStatus,
  isActive,
  isRefusal,
  isSettledSlot,
  slotsOf,
  type Application,
  type Explanation,
  type Slot,
} from '@reprise/domain';
import { Records } from '../arvados/records/records';
import type { Call } from '../http/call';
import { Explainer } from './explainer';

const MAX_INSTANCES = 20;

/** Says what an application waits for, instance by instance. */
@Injectable()
export class ApplicationExplainer {
  constructor(
    private readonly records: Records,
    private readonly requests: Explainer,
  ) {}

  async explain(call: Call, uuid: string): Promise<Explanation> {
    const application = await this.records.load(call, 'application', uuid);
    const unready = isActive(application) ? slotsOf(application).filter((slot) => !isSettledSlot(slot)) : [];
    const reasons = [
      `It is ${applicationStatus(application)}.`,
      applicationDiagnostics(application) ?? [],
    ].flat();
    if (unready.length > MAX_INSTANCES)
      reasons.push(`${unready.length} instances are not ready. These are the first.`);

    const parts: Explanation['parts'] = [];
    for (const slot of unready.slice(0, MAX_INSTANCES))
      parts.push({ name: slot.name, ...(await this.explainSlot(call, application, slot)) });
    const verdict = unready.length > 0 ? 'waiting' : application.startedAt ? 'ran' : 'idle';
    return { uuid, verdict, container: null, reasons, parts };
  }

  private async explainSlot(call: Call, application: Application, slot: Slot): Promise<Explanation> {
    const { instance } = slot;
    const because = (reason: string): Explanation => ({
      uuid: instance?.request ?? application.uuid,
      verdict: 'waiting',
      container: instance?.container ?? null,
      reasons: [reason],
    });
    if (!instance) return because(whyUnlaunched(application, slot));
    if (instance.state === 'ended')
      return because(
        `It runs again at ${instance.lastEnd?.retryAt?.slice(0, 19)}Z. ${instance.lastEnd?.reason}`,
      );
    if (instance.state === 'stopping') return because('It is stopping.');
    if (instance.state === 'running') return because('It is running, but its readiness check does not pass.');
    return this.requests.explain(call, instance.request).catch((error: unknown) => {
      if (isRefusal(error, 'not-found')) return because('Its request is being made.');
      throw error;
    });
  }
}

function whyUnlaunched(application: Application, { component, elastic }: Slot): string {
  const goesFirst = (other: Slot): boolean =>
    component.dependsOn.includes(other.component.name) ||
    other.component.startOrder < component.startOrder ||
    elastic;
  const awaited = slotsOf(application).filter(
    (other) => !other.elastic && !isSettledSlot(other) && goesFirst(other),
  );
  if (awaited.length > 0)
    return `It waits for ${[...new Set(awaited.map((other) => other.component.name))].join(', ')} to be ready.`;
  const { after } = application.spec;
  return after.length > 0
    ? `It waits for the application ${after.join(', ')}.`
    : 'It is about to be launched.';
}
