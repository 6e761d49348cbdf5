import type { JsonObject } from '@reprise/domain';
import type { Fault } from './faults';
import type { Location } from './locations';

/** `schema` is in standard form: see `standardSchema`. */
export type ValidationTask =
  /** Checks the schema itself. Its faults are reported under the path `at`. */
  | { check: 'schema'; schema: JsonObject; at: string }
  /** Checks a message against the schema. An input has its defaults filled in first. */
  | { check: 'input' | 'output'; schema: JsonObject; message: JsonObject };

/** A string that the schema marks as naming a file or a folder. */
export interface NamedFile {
  location: Location;
  value: string;
}

export interface ValidationResult {
  faults: Fault[];
  message: JsonObject;
  /** In an order that does not depend on the order of the message's keys. */
  files: NamedFile[];
}

export type Validator = (task: ValidationTask) => Promise<ValidationResult> | ValidationResult;
