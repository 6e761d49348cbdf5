import type { ParameterName } from './parameters';

/** `name!` is required. */
export type Names = (ParameterName | `${ParameterName}!`)[];

export interface Details {
  query?: Names;
  /** The members of a JSON body, the name of a record's schema, or a media type. */
  body?: Names | string;
  /** The name of a schema, or a media type. By default, JSON. */
  gives?: string;
  /** Only administrators may call it. */
  admin?: boolean;
}

/** What routes do, by `METHOD /path`: a sentence, and whatever they take and give. */
export type Descriptions = Record<string, string | [summary: string, details: Details]>;

export const LINES = 'application/x-ndjson';
export const BYTES = 'application/octet-stream';
export const TEXT = 'text/plain';
export const JSON_TEXT = 'application/json';
