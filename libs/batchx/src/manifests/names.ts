import { expected, matching, type Reader } from '@reprise/domain';

/** `:` and `@` separate the parts of an address. */
const NAME = /^[^\s\p{C}:@]{1,60}$/u;
const VERSION = /^(?=.{5,15}$)\d+\.\d+\.\d+$/;

export const toolName = matching(
  (text) => NAME.test(text),
  'at most 60 characters, with no space, ":" or "@"',
);

export const toolVersion = matching(
  (text) => VERSION.test(text),
  'three whole numbers such as "1.0.3", in at most 15 characters',
);

export interface ToolAddress {
  name: string;
  /** With none, the highest. */
  version?: string;
}

/** Reads `[ENVIRONMENT@]NAME[:VERSION]`. A user has one environment, which goes by any name. */
export const toolAddress: Reader<ToolAddress> = (value, field) => {
  const [, name = '', version] =
    (typeof value === 'string' && /^(?:[^@:]+@)?([^@:]+)(?::(.*))?$/.exec(value)) || [];
  if (!NAME.test(name) || (version !== undefined && !VERSION.test(version)))
    throw expected(field, 'NAME or NAME:VERSION, such as text/count:1.0.3', value);
  return { name, version };
};

export function compareVersions(a: string, b: string): number {
  const others = b.split('.');
  return a.split('.').reduce((order, part, index) => order || Number(part) - Number(others[index]), 0);
}
