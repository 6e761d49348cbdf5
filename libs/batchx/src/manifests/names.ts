import { invalid } from '@reprise/domain';
import { expected, matching } from '@reprise/schema';

/** `:` and `@` separate the parts of an address. */
const NAME = /^[^\s\p{C}:@]{1,60}$/u;
const VERSION = /^(?=.{5,15}$)\d+\.\d+\.\d+$/;

export const toolName = matching(
  (text) => NAME.test(text),
  'at most 60 characters, with no space, ":" or "@"',
);

export const toolVersion = matching(VERSION, 'three whole numbers such as "1.0.3", in at most 15 characters');

export interface ToolAddress {
  name: string;
  /** Undefined means the highest version. */
  version?: string;
}

/** Reads `[ENVIRONMENT@]NAME[:VERSION]`. A user has only one environment, so its name is ignored. */
export function parseToolAddress(address: string, field: string): ToolAddress {
  const [, name = '', version] = /^(?:[^@:]+@)?([^@:]+)(?::(.*))?$/.exec(address) ?? [];
  if (!NAME.test(name) || (version !== undefined && !VERSION.test(version)))
    throw invalid(field, expected('NAME or NAME:VERSION, such as text/count:1.0.3', address));
  return { name, version };
}

export function compareVersions(a: string, b: string): number {
  const others = b.split('.');
  return a.split('.').reduce((order, part, index) => order || Number(part) - Number(others[index]), 0);
}
