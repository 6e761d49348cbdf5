import { invalid, type Refusal } from '@reprise/domain';
import type { Properties } from '../definitions/service';

/** Replaces the variables in a text. Their values pass through `escape`. */
export type Expand = (text: string, escape?: (value: string) => string) => string;

/** Returns a config file's text: the text of its `source`, if any, with `properties` written over it. */
export type Format = (
  source: string | undefined,
  properties: Properties,
  expand: Expand,
  field: string,
) => string;

export const badSource = (field: string, cause: string): Refusal => invalid(`${field}.src_file`, cause);
