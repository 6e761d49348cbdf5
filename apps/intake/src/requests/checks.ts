import { containerPasses, recordOf } from '@reprise/arvados';
import { invalid, mayRead, sameJson, whyNotSatisfied, type Caller, type Request } from '@reprise/domain';
import type { Transaction } from '@reprise/event-log';

export function checkReadOnly(request: Request, sent: Record<string, unknown>): void {
  const record = recordOf('request', request);
  for (const [field, value] of Object.entries(sent)) {
    if (!sameJson(record[field], value)) throw invalid(field, 'is set by the system, and cannot be changed');
  }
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
