import type { Descriptions } from '../operation';
import { ARVADOS_PROTOCOLS, ARVADOS_RESOURCES } from './arvados';
import { CONSOLE, FILES, OPERATIONS, REQUESTS, USAGE_AND_LOAD } from './reprise';

/** The document's sections, in order. A new route needs one line in one of them. */
export const SECTIONS: Record<string, Descriptions> = {
  Requests: REQUESTS,
  Files: FILES,
  History: {},
  'Usage and load': USAGE_AND_LOAD,
  Applications: {},
  BatchX: {},
  Executors: {},
  Operations: OPERATIONS,
  ...ARVADOS_RESOURCES,
  'Arvados: discovery, Keep and logs': ARVADOS_PROTOCOLS,
  YARN: {},
  Zoe: {},
  Console: CONSOLE,
};
