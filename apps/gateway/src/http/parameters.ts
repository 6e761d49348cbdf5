import type { IncomingMessage } from 'node:http';
import { parseDocument } from '@reprise/documents';
import { isObject, json, Refusal } from '@reprise/domain';

export const MAX_BODY_BYTES = 64 * 2 ** 20;

const bodies = new WeakMap<IncomingMessage, Promise<Buffer>>();

export const isForm = (request: IncomingMessage): boolean =>
  request.headers['content-type']?.startsWith('application/x-www-form-urlencoded') === true;

/** Reads a body once, however often it is asked for. */
export function bodyOf(request: IncomingMessage, limit = MAX_BODY_BYTES): Promise<Buffer> {
  const body = bodies.get(request) ?? read(request, limit);
  bodies.set(request, body);
  return body;
}

async function read(request: IncomingMessage, limit: number): Promise<Buffer> {
  const tooLarge = (): Refusal =>
    new Refusal(
      'too-large',
      `is larger than the limit of ${limit / 2 ** 20} MiB${isForm(request) ? ' for a form; send it as application/json' : ''}`,
      'body',
    );
  if (Number(request.headers['content-length']) > limit) throw tooLarge();
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
    if ((size += chunk.length) > limit) throw tooLarge();
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** The body as an object: JSON or YAML in any usual encoding, or a form. Empty if there is none. */
export async function bodyParameters(request: IncomingMessage): Promise<Record<string, unknown>> {
  if (!request.headers['transfer-encoding'] && !Number(request.headers['content-length'])) return {};
  const bytes = await bodyOf(request);
  if (bytes.length === 0) return {};
  // `curl -d` calls everything a form.
  if (isForm(request) && /^[\w%.[\]-]+=/.test(bytes.subarray(0, 200).toString()))
    return Object.fromEntries(new URLSearchParams(bytes.toString()));
  const document = await parseDocument(bytes, 'body');
  if (!isObject(document)) throw new Refusal('malformed', 'must be a JSON or YAML object', 'body');
  // Depth and infinities are checked here once, before anything recurses over them or turns them into null.
  json(document, 'body');
  return document;
}
