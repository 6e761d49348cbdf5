import { containerPasses, recordOf } from '@reprise/arvados';
import { invalid, mayRead, sameJson, whyNotSatisfied, type Caller, type Request } from '@reprise/domain';
import type { Transaction } from '@reprise/event-log';

export function checkEchoes(request: Request, echoes: Record<string, unknown>): void {
  const record = recordOf('request', request);
  for (const [field, value] of Object.entries(echoes)) {
    if (!sameJson(record[field], value)) throw invalid(field, 'is set by the system, and cannot be changed');
  }
}

/** A container's requests are its children, whatever they say. Others may name a running container of their own. */
export async function parentFor(
  transaction: Transaction,
  caller: Caller,
  present: string | null,
  wanted: string | null,
): Promise<string | null> {
  const field = 'requesting_container_uuid';
  if (caller.container) {
    if (wanted !== null && wanted !== caller.container)
      throw invalid(field, "must be the calling container's own UUID");
    return present ?? caller.container;
  }
  if (wanted === null) return null;
  const parent = await transaction.load('container', wanted);
  if (parent?.status !== 'Running' || !(caller.admin || parent.runAs === caller.user)) {
    throw invalid(field, `${wanted} is not a running container of yours`);
  }
  return wanted;
}

export async function checkChoice(
  transaction: Transaction,
  caller: Caller,
  request: Request,
  chosen: string,
): Promise<void> {
  const container = await transaction.load('container', chosen);
  if (!container || !mayRead(caller, container))
    throw invalid('container_uuid', `the container ${chosen} was not found`);
  const why = request.plan
    ? whyNotSatisfied(request, request.plan, container, containerPasses)
    : 'the request is not committed';
  if (why) throw invalid('container_uuid', `${chosen} does not satisfy the request: ${why}`);
}
