import { once } from 'node:events';
import { HttpException } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import type { ByteRange } from '@reprise/blocks';
import { JSON_LINES } from './content';

type Chunks = AsyncIterable<Uint8Array | string> | Iterable<Uint8Array | string>;

/** An empty line this often keeps proxies from closing a quiet stream. */
export const KEEP_ALIVE_MS = 15_000;

/** Users' bytes are never a page: nothing in them runs in the gateway's origin. */
export const INERT = { 'x-content-type-options': 'nosniff', 'content-security-policy': 'sandbox' };

/** Sends chunks as they come. `produce` gets a signal that aborts when the client leaves. */
export async function stream(
  reply: FastifyReply,
  headers: Record<string, string | number>,
  produce: (signal: AbortSignal) => Chunks,
): Promise<void> {
  const response = reply.raw;
  const gone = new AbortController();
  response.once('close', () => gone.abort());
  reply.hijack();
  response.writeHead(reply.statusCode, {
    ...(reply.getHeaders() as Record<string, string>),
    ...INERT,
    ...headers,
  });
  if (reply.request.method === 'HEAD') return void response.end();
  if (!('content-length' in headers)) response.flushHeaders();

  for await (const chunk of produce(gone.signal)) {
    if (gone.signal.aborted) return;
    if (!response.write(chunk)) await once(response, 'drain', { signal: gone.signal });
  }
  response.end();
}

/** Carries the type of the lines that were sent, so that `@Route` can hold it against the declared schema. */
export interface SentLines<Line> {
  readonly line?: Line;
}

/** Sends one line of JSON for each value. For `undefined` it sends an empty line, which keeps a quiet stream open. */
export async function streamLines<Line>(
  reply: FastifyReply,
  produce: (signal: AbortSignal) => AsyncIterable<Line | undefined>,
): Promise<SentLines<Line>> {
  await stream(reply, { 'content-type': JSON_LINES }, async function* (signal) {
    for await (const line of produce(signal)) yield line === undefined ? '\n' : `${JSON.stringify(line)}\n`;
  });
  return {};
}

/** Sends `size` bytes, or the one range of them that the client asks for. */
export function streamRange(
  reply: FastifyReply,
  type: string,
  size: number,
  read: (range: ByteRange) => Chunks,
): Promise<void> {
  const headers = { 'content-type': type, 'accept-ranges': 'bytes' };
  const [, first, last] = /^bytes=(\d*)-(\d*)$/.exec(reply.request.headers.range ?? '') ?? [];
  if (!first && !last)
    return stream(reply, { ...headers, 'content-length': size }, () => read({ offset: 0, length: size }));

  const offset = first ? Number(first) : Math.max(size - Number(last), 0);
  const end = first && last ? Math.min(Number(last) + 1, size) : size;
  if (offset >= end) {
    reply.header('content-range', `bytes */${size}`);
    throw new HttpException(`Range: lies outside the ${size} bytes that there are`, 416);
  }
  const partial = { 'content-length': end - offset, 'content-range': `bytes ${offset}-${end - 1}/${size}` };
  return stream(reply.status(206), { ...headers, ...partial }, () => read({ offset, length: end - offset }));
}
