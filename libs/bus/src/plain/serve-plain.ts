import { once } from 'node:events';
import type { Msg } from '@nats-io/transport-node';
import type { Unanswered } from '@reprise/contracts';
import { parseDocument } from '@reprise/documents';
import { isObject, isRefusal, NewerReleaseError, overloaded, Refusal, type Limit } from '@reprise/domain';
import type { Logger } from '@reprise/platform';
import type { Bus } from '../messaging/bus';
import { isOutage, outageOf } from '../connection/outages';

/** Parses a publisher's message as an HTTP body is parsed. A refusal quotes nothing from the message. */
export async function parseBody(body: Uint8Array): Promise<Record<string, unknown>> {
  const value = await parseDocument(body, 'body');
  if (!isObject(value)) throw new Refusal('malformed', 'must be a JSON or YAML object', 'body');
  return value;
}

export interface PlainService {
  subject: string;
  /** Each question reaches one member of this group. */
  queue: string;
  /** The most questions that may wait for their answers at one time. */
  limit: Limit;
  log: Logger;
  answer: (question: Record<string, unknown>, subject: string) => Promise<object>;
}

/** A publisher chooses the reply subject, and must not get this connection to publish to these subjects. */
const RESERVED_SUBJECTS = /^(reprise\.|\$)/;

/** Answers questions in plain JSON, with no Nest envelope, until `signal` aborts. */
export async function servePlain(bus: Bus, service: PlainService, signal: AbortSignal): Promise<void> {
  const inFlight = new Set<Promise<void>>();
  const subscription = bus.connection.subscribe(service.subject, service.queue, (message) => {
    if (!message.reply || RESERVED_SUBJECTS.test(message.reply)) return;
    if (inFlight.size >= service.limit.most)
      return void message.respond(JSON.stringify(errorAnswer(overloaded('this service has', service.limit))));
    const replying = reply(service, message)
      .catch((cause: unknown) => service.log.error('An answer could not be sent', cause))
      .finally(() => inFlight.delete(replying));
    inFlight.add(replying);
  });
  if (!signal.aborted) await once(signal, 'abort');
  subscription.unsubscribe();
  await Promise.all(inFlight);
}

async function reply({ answer, log }: PlainService, message: Msg): Promise<void> {
  let body: object;
  try {
    body = await answer(message.data.length === 0 ? {} : await parseBody(message.data), message.subject);
  } catch (error) {
    if (!isRefusal(error)) log.error('A question could not be answered', error);
    body = errorAnswer(error);
  }
  message.respond(JSON.stringify(body));
}

function errorAnswer(error: unknown): Unanswered {
  if (isRefusal(error))
    return { status: 'error', code: error.code, field: error.field ?? null, cause: error.reason };
  if (error instanceof NewerReleaseError)
    return { status: 'error', code: 'unavailable', field: null, cause: error.message };
  return isOutage(error)
    ? { status: 'error', code: 'unavailable', field: null, cause: outageOf(error) }
    : { status: 'error', code: 'internal', field: null, cause: 'Reprise failed, and has logged the cause' };
}
