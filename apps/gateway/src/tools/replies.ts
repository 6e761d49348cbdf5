import type { FastifyReply } from 'fastify';
import { readListQuery } from '@reprise/arvados';
import { describeFault } from '@reprise/batchx';
import type { Faulted } from '@reprise/contracts';
import { timestampOf, type Filter, type Kind, type States } from '@reprise/domain';
import { listPage, type Views } from '@reprise/read-models';
import type { Call } from '../http/call';

/** Importing may pull an image, and submitting may copy large inputs. */
export const INTAKE_TIMEOUT_MS = 10 * 60_000;

export type Refused = Faulted & { errors: string[] };

/** Like any other refusal, with one error for each fault. */
export function refuse(reply: FastifyReply, { faults }: Faulted): Refused {
  reply.status(422);
  return { errors: faults.map(describeFault), faults };
}

export interface Listing<Item> {
  items: Item[];
  /** Where the next page starts; null after the last. */
  next_offset: number | null;
}

/** The page that the call's `limit` and `offset` ask for, the newest first. */
export async function pageOf<K extends Kind>(
  views: Views,
  call: Call,
  kind: K,
  filters: Filter[],
): Promise<Listing<States[K]>> {
  const { limit, offset } = call.parameters;
  const query = { ...readListQuery(kind, { limit, offset, order: 'created_at desc' }), filters };
  const { items, available = 0 } = await listPage(
    await views.at(call.position),
    kind,
    call.caller,
    query,
    timestampOf(Date.now()),
  );
  const next = query.offset + items.length;
  return { items, next_offset: next < available ? next : null };
}
