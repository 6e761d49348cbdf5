import { once } from 'node:events';
import type { Msg } from 'nats';
import type { Unanswered } from '@reprise/contracts';
import { parseDocument } from '@reprise/documents';
import { isObject, isRefusal, NewerReleaseError, overloaded, Refusal, type Limit } from '@reprise/domain';
import type { Logger } from '@reprise/platform';
import type { Bus } from '../connection/bus';
import { isOutage, outageOf } from '../serving/outages';

/** Reads what an outsider sent, as a body is read over HTTP. The refusal quotes none of it. */
export async function parseBody(body: Uint8Array): Promise<Record<string, unknown>> {
  const value = await parseDocument(body, 'body');
  if (!isObject(value)) throw new Refusal('malformed', 'must be a JSON or YAML object', 'body');
  return value;
}

export interface PlainService {
  subject: string;
  /** Each question reaches one member of this group. */
  queue: string;
  /** Of the questions that wait for their answers at one time. */
  limit: Limit;
  log: Logger;
  answer: (question: Record<string, unknown>, subject: string) => Promise<object>;
}

/** An outsider chooses the reply subject, and must not borrow this connection's right to write here. */
const GUARDED = /^(reprise\.|\$)/;

/** Answers questions in plain JSON, with no Nest envelope, until `signal` aborts. */
export async function servePlain(bus: Bus, service: PlainService, signal: AbortSignal): Promise<void> {
  const underWay = new Set<Promise<void>>();
  const subscription = bus.link.subscribe(service.subject, service.queue, (message) => {
    if (!message.reply || GUARDED.test(message.reply)) return;
    if (underWay.size >= service.limit.most)
      return void message.respond(JSON.stringify(unanswered(overloaded('this service has', service.limit))));
    const replying = reply(service, message)
      .catch((cause: unknown) => service.log.error('An answer could not be sent', cause))
      .finally(() => underWay.delete(replying));
    underWay.add(replying);
  });
  if (!signal.aborted) await once(signal, 'abort');
  subscription.unsubscribe();
  await Promise.all(underWay);
}

async function reply({ answer, log }: PlainService, message: Msg): Promise<void> {
  let body: object;
  try {
    body = await answer(message.data.length === 0 ? {} : await parseBody(message.data), message.subject);
  } catch (error) {
    if (!isRefusal(error)) log.error('A question could not be answered', error);
    body = unanswered(error);
  }
  message.respond(JSON.stringify(body));
}

function unanswered(error: unknown): Unanswered {
  if (isRefusal(error))
    return { status: 'error', code: error.code, field: error.field ?? null, cause: error.reason };
  if (error instanceof NewerReleaseError)
    return { status: 'error', code: 'unavailable', field: null, cause: error.message };
  return isOutage(error)
    ? { status: 'error', code: 'unavailable', field: null, cause: outageOf(error) }
    : { status: 'error', code: 'internal', field: null, cause: 'Reprise failed, and has logged the cause' };
}
