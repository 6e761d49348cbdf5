import type { Publication } from '@reprise/bus';
import { NO_OWNER, PublicSubjects, type CloudEvent } from '@reprise/contracts';
import { clusterOf, kindOf, type LogEvent } from '@reprise/domain';

/** Leaves room for headers in NATS's default of 1 MiB. It is fixed, so that a rebuilt stream is the same. */
export const MAX_EVENT_BYTES = 1000 * 2 ** 10;

/** An event as it is published. It depends on nothing but the event. */
export function publicationOf(event: LogEvent): Publication {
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
  const whole = `${JSON.stringify(envelope).slice(0, -1)},"data":${JSON.stringify(event.data)}}`;
  const fits = Buffer.byteLength(whole) <= MAX_EVENT_BYTES;
  return {
    subject: PublicSubjects.event(owner ?? NO_OWNER, kindOf(stream) ?? 'unknown', stream, type),
    position,
    body: fits ? whole : JSON.stringify({ ...envelope, dataref: `/v1/history/${stream}` }),
  };
}

/** As many of the first events as are worth one message, or one round of acknowledgements. Never none of some. */
export function portionOf(events: LogEvent[]): Publication[] {
  const portion: Publication[] = [];
  let bytes = 0;
  for (const event of events) {
    const publication = publicationOf(event);
    bytes += Buffer.byteLength(publication.body) + 1;
    if (bytes > MAX_EVENT_BYTES && portion.length > 0) break;
    portion.push(publication);
  }
  return portion;
}
