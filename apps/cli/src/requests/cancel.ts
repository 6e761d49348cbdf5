import type { RequestRecord } from '@reprise/client';
import { connect } from '../connection/connect';
import type { CommonOptions } from '../terminal/options';
import { printJson, say } from '../terminal/output';

export async function cancel(id: string, options: CommonOptions): Promise<void> {
  const request = await connect(options).invoke<RequestRecord>('container_requests', id, 'cancel');
  if (options.json) printJson(request);
  else
    say(
      request.outcome && request.outcome !== 'cancelled' ? `${id} had already finished` : `cancelled ${id}`,
    );
}
