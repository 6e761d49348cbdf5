import type { IncomingMessage } from 'node:http';
import { parseDocument, type ParseOptions } from '@reprise/documents';
import { checkLimit, isObject, describeLimit, Refusal, type Limit } from '@reprise/domain';
import { reservationOf } from '../limits/capacity';

/** A form is read before its sender is known, so it gets less room than other bodies. */
export const MAX_FORM_BYTES = 2 ** 20;
const LARGE_BODY_BYTES = 64 * 2 ** 10;

const bodies = new WeakMap<IncomingMessage, Promise<Buffer>>();

export const isForm = (request: IncomingMessage): boolean =>
  request.headers['content-type']?.startsWith('application/x-www-form-urlencoded') === true;

/** Reads a body once, however often it is asked for. A route may allow fewer bytes than the operator does. */
export function bodyOf(request: IncomingMessage, routeLimit = Infinity): Promise<Buffer> {
  const body = bodies.get(request) ?? read(request, routeLimit);
  bodies.set(request, body);
  return body;
}

async function read(request: IncomingMessage, routeLimit: number): Promise<Buffer> {
  const reservation = reservationOf(request);
  const limit: Limit =
    routeLimit < reservation.limits.body.most ? { most: routeLimit, unit: 'bytes' } : reservation.limits.body;
  const tooLarge = (): Refusal => {
    const advice = isForm(request) && !limit.setting ? ' for a form; send it as application/json' : '';
    return new Refusal('too-large', `is larger than ${describeLimit(limit)}${advice}`, 'body');
  };
  if (Number(request.headers['content-length']) > limit.most) throw tooLarge();
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      if ((size += chunk.length) > limit.most) throw tooLarge();
      reservation.addBytes(chunk.length);
      chunks.push(chunk);
    }
  } finally {
    // A client that reads its answer only after it has sent everything must be able to finish.
    request.resume();
  }
  return Buffer.concat(chunks);
}

export const hasBody = ({ headers }: IncomingMessage): boolean =>
  Boolean(headers['transfer-encoding'] ?? Number(headers['content-length']));

export const hasLargeBody = async (request: IncomingMessage): Promise<boolean> =>
  hasBody(request) && (await bodyOf(request)).length > LARGE_BODY_BYTES;

/** The body as an object: JSON or YAML in any usual encoding, or a form. Empty if there is none. */
export async function bodyParameters(
  request: IncomingMessage,
  reading?: ParseOptions,
): Promise<Record<string, unknown>> {
  if (!hasBody(request)) return {};
  const bytes = await bodyOf(request);
  if (bytes.length === 0) return {};
  // `curl -d` calls everything a form.
  if (isForm(request) && /^[\w%.[\]-]+=/.test(bytes.subarray(0, 200).toString())) {
    checkLimit('body', bytes.length, { most: MAX_FORM_BYTES, unit: 'bytes' });
    return Object.fromEntries(new URLSearchParams(bytes.toString()));
  }
  const document = await parseDocument(bytes, 'body', reading);
  if (!isObject(document)) throw new Refusal('malformed', 'must be a JSON or YAML object', 'body');
  // Check depth and infinite numbers once, before any code recurses over the body or turns an infinity into null.
  reservationOf(request).limits.checkDepth(document, 'body');
  return document;
}
