import { isRefusal } from '@reprise/domain';

/** One thing that is wrong with a JSON document. `path` is such as `$.reads[2].file`. */
export interface Fault {
  path: string;
  message: string;
}

/** Together these keep a list of faults within one message between services. */
const MAX_FAULTS = 500;
const MAX_LENGTH = 300;

const clipped = (text: string): string => (text.length > MAX_LENGTH ? `${text.slice(0, MAX_LENGTH)}…` : text);

export const describeFault = ({ path, message }: Fault): string => `${path}: ${message}`;

/** Without repeats, and of a size that can be sent and shown. */
export function trimFaults(faults: Fault[]): Fault[] {
  const distinct = [...new Map(faults.map((fault) => [describeFault(fault), fault])).values()];
  const kept = distinct.length > MAX_FAULTS ? distinct.slice(0, MAX_FAULTS - 1) : distinct;
  const more = distinct.length - kept.length;
  return [
    ...kept.map(({ path, message }) => ({ path: clipped(path), message: clipped(message) })),
    ...(more > 0 ? [{ path: '$', message: `has ${more} more faults` }] : []),
  ];
}

/** The fault that a reader's refusal stands for. Any other error is thrown again. */
export function faultOf(error: unknown): Fault {
  if (!isRefusal(error, 'invalid')) throw error;
  return { path: error.field ?? '$', message: error.reason };
}
