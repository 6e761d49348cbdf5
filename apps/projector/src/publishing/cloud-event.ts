import type { Publication } from '@reprise/bus';
import { NO_OWNER, PublicSubjects, type CloudEvent } from '@reprise/contracts';
import { clusterOf, kindOf, type LogEvent } from '@reprise/domain';

/** Leaves room for headers in NATS's default of 1 MiB. It is fixed, so that a rebuilt stream is the same. */
export const MAX_EVENT_BYTES = 1000 * 2 ** 10;

export interface EventPublication extends Publication {
  /** Why the event's data had to be left out, if that is a fault and not just a very large event. */
  fault?: Error;
}

/** An event as it is published. It depends on nothing but the event, as long as NATS takes `maxBytes`. */
export function publicationOf(event: LogEvent, maxBytes = MAX_EVENT_BYTES): EventPublication {
  const { stream, position, owner, type } = event;
  const envelope = {
    specversion: '1.0',
    id: event.id,
    source: `/reprise/${clusterOf(stream)}`,
    type: `reprise.${type}`,
    subject: stream,
    time: event.time,
    datacontenttype: 'application/json',
    position,
    owner: owner ?? undefined,
    actor: event.actor,
    streamversion: event.version,
    schemaversion: event.schema,
    causationid: event.causation,
    correlationid: event.correlation,
  } satisfies Omit<CloudEvent, 'data'>;
  const subject = PublicSubjects.event(owner ?? NO_OWNER, kindOf(stream) ?? 'unknown', stream, type);
  const byReference = (): Publication => ({
    subject,
    position,
    body: JSON.stringify({ ...envelope, dataref: `/v1/history/${stream}` }),
  });

  let body: string;
  try {
    body = `${JSON.stringify(envelope).slice(0, -1)},"data":${JSON.stringify(event.data)}}`;
  } catch (cause) {
    return { ...byReference(), fault: new Error(`event ${position} cannot be written as JSON`, { cause }) };
  }
  const bytes = Buffer.byteLength(body);
  if (bytes > MAX_EVENT_BYTES) return byReference();
  if (bytes <= maxBytes) return { subject, position, body };
  const fault = new Error(`event ${position} has ${bytes} bytes, and NATS is set to take only ${maxBytes}`);
  return { ...byReference(), fault };
}

/** The first events, up to the size of one message. The batch is empty only if `events` is. */
export function batchOf(events: LogEvent[], maxBytes?: number): EventPublication[] {
  const batch: EventPublication[] = [];
  let bytes = 0;
  for (const event of events) {
    const publication = publicationOf(event, maxBytes);
    bytes += Buffer.byteLength(publication.body) + 1;
    if (bytes > MAX_EVENT_BYTES && batch.length > 0) break;
    batch.push(publication);
  }
  return batch;
}
