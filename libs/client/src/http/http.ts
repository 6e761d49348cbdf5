import http, { type IncomingHttpHeaders, type IncomingMessage, type OutgoingHttpHeaders } from 'node:http';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { isObject, isRefusal, Refusal, unavailable, type RefusalCode } from '@reprise/domain';
import { messageOf } from '@reprise/platform';
import { Overloaded, politely } from './retry';

const CODES: Record<number, RefusalCode> = {
  400: 'malformed',
  401: 'unauthenticated',
  403: 'forbidden',
  404: 'not-found',
  413: 'too-large',
  422: 'invalid',
  502: 'unavailable',
  503: 'unavailable',
  504: 'unavailable',
  507: 'storage-full',
};

export interface Call {
  /** Values that are not text are sent as JSON. */
  query?: Record<string, unknown>;
  json?: unknown;
  /** Bytes to send, and how many there will be. */
  upload?: { bytes: Buffer | AsyncIterable<Uint8Array> | Iterable<Uint8Array>; length: number };
  headers?: OutgoingHttpHeaders;
  signal?: AbortSignal;
}

/** The method is GET by default. */
export type StreamCall = Call & { method?: string };

/** Calls to a gateway with one token. What the gateway refuses is thrown as a `Refusal`. */
export class Http {
  constructor(
    readonly url: string,
    private readonly token: string,
    private readonly signal?: AbortSignal,
  ) {}

  async json<T>(method: string, path: string, call: Call = {}): Promise<T> {
    return JSON.parse(await this.text(method, path, call)) as T;
  }

  async text(method: string, path: string, call: Call = {}): Promise<string> {
    const response = await this.send(method, path, call);
    return text(response).catch((error: unknown) => {
      throw this.asRefusal(error);
    });
  }

  /** A response's headers. Its body is dropped. */
  async headers(method: string, path: string, call: Call = {}): Promise<IncomingHttpHeaders> {
    return (await this.send(method, path, call)).resume().headers;
  }

  /** A response's bytes as they arrive. */
  async *bytes(path: string, call: StreamCall = {}): AsyncGenerator<Buffer> {
    const response = await this.send(call.method ?? 'GET', path, call);
    try {
      yield* response as AsyncIterable<Buffer>;
    } catch (error) {
      throw this.asRefusal(error);
    }
  }

  /** A response's lines as they arrive, without their ends. */
  async *lines(path: string, call: StreamCall = {}): AsyncGenerator<string> {
    const decoder = new TextDecoder();
    let rest = '';
    for await (const chunk of this.bytes(path, call)) {
      const lines = (rest + decoder.decode(chunk, { stream: true })).split('\n');
      rest = lines.pop() ?? '';
      yield* lines;
    }
    if (rest) yield rest;
  }

  /** An upload is not retried here, because its bytes can be read only once. The caller must retry it. */
  private send(method: string, path: string, call: Call): Promise<IncomingMessage> {
    const attempt = (): Promise<IncomingMessage> => this.sendOnce(method, path, call);
    return call.upload ? attempt() : politely(attempt, call.signal ?? this.signal);
  }

  private async sendOnce(
    method: string,
    path: string,
    { query = {}, json, upload, headers, signal = this.signal }: Call,
  ): Promise<IncomingMessage> {
    const url = new URL(this.url.replace(/\/+$/, '') + path);
    for (const [key, value] of Object.entries(query)) {
      if (value !== undefined)
        url.searchParams.set(key, typeof value === 'string' ? value : JSON.stringify(value));
    }
    const transport = url.protocol === 'https:' ? await import('node:https') : http;
    const content = upload
      ? { 'content-type': 'application/octet-stream', 'content-length': upload.length }
      : json !== undefined && { 'content-type': 'application/json' };

    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      const options = {
        method,
        signal,
        headers: { authorization: `Bearer ${this.token}`, ...content, ...headers },
      };
      const request = transport
        .request(url, options, resolve)
        .on('error', (error) => reject(this.asRefusal(error)));
      if (!upload) return void request.end(json === undefined ? undefined : JSON.stringify(json));
      const { bytes } = upload;
      if (Buffer.isBuffer(bytes)) return void request.end(bytes);
      // A failure to read the upload is reported as itself, and not as an unreachable gateway.
      const source = async function* (): AsyncGenerator<Uint8Array> {
        try {
          yield* bytes;
        } catch (error) {
          reject(error instanceof Error ? error : new Error(String(error)));
          throw error;
        }
      };
      pipeline(source, request).catch(() => undefined);
    });
    if ((response.statusCode ?? 0) < 300) return response;
    throw failureOf(response, await text(response).catch(() => ''));
  }

  private asRefusal(error: unknown): Error {
    if (isRefusal(error) || (error instanceof Error && error.name === 'AbortError')) return error;
    return unavailable(`cannot reach Reprise at ${this.url}: ${messageOf(error)}`);
  }
}

function failureOf({ statusCode: status = 0, headers }: IncomingMessage, body: string): Error {
  let message = `HTTP ${status}: ${body.slice(0, 200)}`;
  try {
    const parsed: unknown = JSON.parse(body);
    if (isObject(parsed) && Array.isArray(parsed.errors)) message = parsed.errors.join('; ');
  } catch {
    // The body is not a gateway's. It may be a proxy's error page.
  }
  if (status === 429) return new Overloaded(message, (Number(headers['retry-after']) || 1) * 1000);
  const code = CODES[status];
  return code ? new Refusal(code, message) : new Error(message);
}
