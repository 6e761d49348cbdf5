import type { Api, RequestRecord } from '@reprise/client';
import { kindOf } from '@reprise/domain';
import { cancelUnlessEnded } from '../batches/calls';
import { connect } from '../connection/connect';
import { forEachId } from '../ids/each-id';
import { resolveId } from '../ids/resolve';
import type { CommonOptions } from '../terminal/options';
import { say } from '../terminal/output';

export function cancel(ids: string[], options: CommonOptions): Promise<void> {
  const api = connect(options);
  return forEachId(ids, options, async (id) => {
    const uuid = await resolveId(api, id, {
      kinds: ['request', 'batch'],
      destructive: true,
      preferUnfinished: true,
    });
    const { record, cancelled } = await (kindOf(uuid) === 'batch' ? cancelUnlessEnded : cancelRequest)(
      api,
      uuid,
    );
    if (!options.json) say(cancelled ? `cancelled ${uuid}` : `${uuid} had already finished`);
    return record;
  });
}

interface Cancellation {
  record: object;
  /** False if it had ended in another way. */
  cancelled: boolean;
}

async function cancelRequest(api: Api, uuid: string): Promise<Cancellation> {
  const record = await api.invoke<RequestRecord>('container_requests', uuid, 'cancel');
  // A request that timed out or was blocked has that outcome too, but keeps its priority.
  return { record, cancelled: !record.outcome || (record.outcome === 'cancelled' && !record.priority) };
}
