import { signOut, token } from '../session/session';

export type Query = Record<string, string | number | boolean | undefined>;

export interface Options {
  signal?: AbortSignal;
  headers?: Record<string, string>;
  /** In place of the session's token. Null sends none. */
  bearer?: string | null;
}

export interface Fault {
  path: string;
  message: string;
}

export class ApiError extends Error {
  constructor(
    message: string,
    /** 0 if there was no answer. */
    readonly status: number,
    readonly faults: Fault[] = [],
  ) {
    super(message);
  }
}

export const errorOf = (error: unknown): Error => (error instanceof Error ? error : new Error(String(error)));

/** For `catch`: turns a 404 into null, and throws any other failure again. */
export function absent(error: unknown): null {
  if (error instanceof ApiError && error.status === 404) return null;
  throw error;
}

/** A template tag that escapes each variable of a path, so that it stays one segment. */
export const route = (parts: TemplateStringsArray, ...values: string[]): string =>
  String.raw(parts, ...values.map(encodeURIComponent));

export function withQuery(path: string, query: Query): string {
  const given = Object.entries(query).filter(([, value]) => value !== undefined && value !== '');
  const text = new URLSearchParams(given.map(([name, value]) => [name, String(value)])).toString();
  return text ? `${path}?${text}` : path;
}

async function failureOf(response: Response): Promise<ApiError> {
  const { errors, faults } = (await response.json().catch(() => ({}))) as {
    errors?: string[];
    faults?: Fault[];
  };
  return new ApiError(
    errors?.join('; ') ?? `The gateway answered ${response.status}.`,
    response.status,
    faults,
  );
}

export async function send(
  method: string,
  url: string,
  options: Options = {},
  body?: BodyInit,
): Promise<Response> {
  const { signal, bearer = token.value } = options;
  const headers = { ...options.headers, ...(bearer && { authorization: `Bearer ${bearer}` }) };
  const response = await fetch(url, { method, headers, body, signal, cache: 'no-store' }).catch(() => {
    throw new ApiError('The gateway cannot be reached.', 0);
  });
  if (response.ok) return response;
  if (response.status === 401 && bearer && bearer === token.value)
    signOut('Your token has expired, or was revoked.');
  throw await failureOf(response);
}

export async function get<T>(path: string, query: Query = {}, options?: Options): Promise<T> {
  return (await (await send('GET', withQuery(path, query), options)).json()) as T;
}

const withBody =
  (method: string) =>
  async <T>(path: string, body: object = {}, options?: Options): Promise<T> => {
    const headers = { 'content-type': 'application/json' };
    return (await (await send(method, path, { ...options, headers }, JSON.stringify(body))).json()) as T;
  };

export const [post, put] = [withBody('POST'), withBody('PUT')];

/** A response's bytes as they arrive. */
export async function* chunksOf({ body }: Response): AsyncGenerator<Uint8Array> {
  const reader = body?.getReader();
  for (let next = await reader?.read(); next?.value; next = await reader?.read()) yield next.value;
}
