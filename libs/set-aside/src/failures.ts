import { isOutage } from '@reprise/bus';
import { isRefusal, isTemporary, NewerReleaseError } from '@reprise/domain';
import { DamagedGeneration } from '@reprise/read-models';

/**
 * Whether a failure can be the fault of the object that was being handled. An outage ends, read models
 * that are damaged get rebuilt, and an event from a newer release calls for an upgrade: none is a reason
 * to set an object aside.
 */
export function isPermanent(error: unknown): boolean {
  if (isRefusal(error)) return !isTemporary(error);
  if (isOutage(error) || error instanceof NewerReleaseError || error instanceof DamagedGeneration)
    return false;
  return error instanceof Error && error.cause instanceof Error ? isPermanent(error.cause) : true;
}
