import type { z } from 'zod';

export const JSON_TYPE = 'application/json';
export const BYTES = 'application/octet-stream';
export const TEXT = 'text/plain';
export const JSON_LINES = 'application/x-ndjson';

/** A body that the gateway passes on as it came. Whoever reads it checks it with the same schema. */
export interface UncheckedBody {
  kind: 'unchecked';
  type: string;
  schema: z.ZodType;
}

/** A body whose members may also be sent in the query. */
export interface BodyOrQuery<S extends z.ZodType = z.ZodType> {
  kind: 'body-or-query';
  type: string;
  schema: S;
}

/** A body that the handler reads from the request itself. */
export interface RawBody {
  kind: 'raw';
  type: string;
  schema?: z.ZodType;
}

/** A reply that the handler returns as a string. */
export interface TextReply {
  kind: 'text';
  type: string;
  schema?: never;
}

/** A reply that the handler sends itself, with a function of streaming.ts. */
export interface StreamedReply {
  kind: 'streamed';
  type: string;
  /** Of one message, if the stream consists of messages. */
  schema?: z.ZodType;
}

/** A reply of one line of JSON for each value, which the handler sends with `streamLines`. */
export interface LinesReply<S extends z.ZodType = z.ZodType> {
  kind: 'lines';
  type: string;
  schema: S;
}

/** A bare schema stands for JSON. */
export type BodyContent = z.ZodType | UncheckedBody | BodyOrQuery | RawBody;
export type ReplyContent = z.ZodType | TextReply | StreamedReply | LinesReply;

export const unchecked = (schema: z.ZodType): UncheckedBody => ({
  kind: 'unchecked',
  type: JSON_TYPE,
  schema,
});

export const bodyOrQuery = <S extends z.ZodType>(schema: S): BodyOrQuery<S> => ({
  kind: 'body-or-query',
  type: JSON_TYPE,
  schema,
});

export const raw = (type: string, schema?: z.ZodType): RawBody => ({ kind: 'raw', type, schema });

export const asText = (type = TEXT): TextReply => ({ kind: 'text', type });

export const streamed = (type: string, schema?: z.ZodType): StreamedReply => ({
  kind: 'streamed',
  type,
  schema,
});

export const lines = <S extends z.ZodType>(schema: S): LinesReply<S> => ({
  kind: 'lines',
  type: JSON_LINES,
  schema,
});
