import { z } from 'zod';
import { isRefusal } from '@reprise/domain';

/** One thing that is wrong with a JSON document. */
export const fault = z
  .object({ path: z.string().describe('Such as $.reads[2].file.'), message: z.string() })
  .meta({ id: 'BatchxFault' });

export type Fault = z.output<typeof fault>;

/** These two limits keep a list of faults within one message between services. */
const MAX_FAULTS = 500;
const MAX_LENGTH = 300;

const clipped = (text: string): string => (text.length > MAX_LENGTH ? `${text.slice(0, MAX_LENGTH)}…` : text);

export const describeFault = ({ path, message }: Fault): string => `${path}: ${message}`;

/** Removes repeats, and cuts the list to a size that can be sent and shown. */
export function trimFaults(faults: Fault[]): Fault[] {
  const distinct = [...new Map(faults.map((each) => [describeFault(each), each])).values()];
  const kept = distinct.length > MAX_FAULTS ? distinct.slice(0, MAX_FAULTS - 1) : distinct;
  const more = distinct.length - kept.length;
  return [
    ...kept.map(({ path, message }) => ({ path: clipped(path), message: clipped(message) })),
    ...(more > 0 ? [{ path: '$', message: `has ${more} more faults` }] : []),
  ];
}

/** Turns a `Refusal` of invalid input into a fault. Any other error is thrown again. */
export function faultOf(error: unknown): Fault {
  if (!isRefusal(error, 'invalid')) throw error;
  return { path: error.field ?? '$', message: error.reason };
}
