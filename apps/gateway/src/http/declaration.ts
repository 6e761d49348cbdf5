import type { z } from 'zod';
import type { BodyContent, ReplyContent } from './content';

/** The sections of /openapi.json, in order. Each of Arvados's resources has its own. */
export const SECTIONS = [
  'Requests',
  'Files',
  'History',
  'Usage and load',
  'Applications',
  'BatchX',
  'Registries',
  'Executors',
  'Users',
  'Operations',
  'Arvados',
  'YARN',
  'Zoe',
  'Console',
] as const;

export type Section = Exclude<(typeof SECTIONS)[number], 'Arvados'> | `Arvados: ${string}`;

export type Method = 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE' | 'OPTIONS' | 'PROPFIND';

/** Each parameter's schema, by name. One that may be left out ends in `.optional()` or `.default(…)`. */
export type QueryShape = Record<string, z.ZodType>;

export interface Administrators {
  /** Ends the sentence "only an administrator can …". Without it, the service behind the route refuses others. */
  action?: string;
}

export const administrators = (action?: string): Administrators => ({ action });

/** What a controller says once for all its routes. */
export interface ControllerDeclaration {
  section: Section;
  /** The body of a failure, if the controller's filter words it in its own way. */
  failure?: z.ZodType;
  /** For a format that takes a number for text: `version: 1.10` reaches the handler as "1.10". */
  numbersAsWritten?: boolean;
}

export interface RouteDeclaration {
  summary: string;
  /** By default, the controller's. */
  section?: Section;
  /** By default, whoever has a token. */
  access?: 'anyone' | Administrators;
  /** For a route that anyone may call: its calls do not count against the rate of the caller's address. */
  unlimited?: boolean;
  /**
   * What /openapi.json calls a path variable, where that is not the router's name, which metrics show.
   * By default, `*` is `path`.
   */
  pathNames?: Record<string, string>;
  /** These may also be sent in a form or a JSON body, as Arvados's clients do. */
  query?: QueryShape;
  body?: BodyContent;
  /** The handler reads the header Idempotency-Key. */
  idempotent?: boolean;
  /** By default 200, also for a POST. */
  status?: number;
  /** Left out for an empty reply; a list if the caller can choose. */
  reply?: ReplyContent | readonly ReplyContent[];
  /** JSON replies by status, for a handler that sets another status and returns. */
  otherReplies?: Record<number, z.ZodType>;
  /** Of the reply. */
  headers?: Record<string, string>;
  /** The route reads and records nothing, so an executor that has only just lost its lock gains nothing by it. */
  storesOnly?: boolean;
}

/** The keys of Nest's metadata. */
export const CONTROLLER = 'reprise:controller';
export const ROUTE = 'reprise:route';
