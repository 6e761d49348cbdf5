import type { CloudEvent } from '@reprise/contracts';

/** The two kinds of reading from which a batch's events are put together. */
export interface EventReader {
  /** The events of one batch's own stream. */
  ofBatch(uuid: string): AsyncIterable<CloudEvent>;
  /** All of a user's events after a position, without end. */
  ofOwner(owner: string, after: number): AsyncIterable<CloudEvent>;
}

type Acceptance = Required<Extract<CloudEvent, { type: 'reprise.BatchAccepted' }>>;

async function acceptanceOf(uuid: string, reader: EventReader): Promise<Acceptance> {
  for await (const event of reader.ofBatch(uuid))
    if (event.type === 'reprise.BatchAccepted') return event as Acceptance;
  throw new Error(`No event says that ${uuid} was accepted`);
}

/** The events of a chain's batches and of their requests, in the log's order, until every request is Final. */
export async function* batchEvents(last: string, reader: EventReader): AsyncGenerator<CloudEvent> {
  const batches = new Set<string | undefined>();
  let unfinished = 0;
  let first = await acceptanceOf(last, reader);
  for (;;) {
    batches.add(first.subject);
    unfinished += first.data.size;
    if (first.data.continues === null) break;
    first = await acceptanceOf(first.data.continues, reader);
  }

  const requests = new Set<string>();
  for await (const event of reader.ofOwner(first.owner, first.position - 1)) {
    if (event.type === 'reprise.RequestCreated' && batches.has(event.data?.batch))
      requests.add(event.subject);
    if (!requests.has(event.subject) && !batches.has(event.subject)) continue;
    yield event;
    if (event.type === 'reprise.RequestFinalised' && --unfinished === 0) return;
  }
}
