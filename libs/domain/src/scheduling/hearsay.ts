import type { Content } from '../collections/collection';
import type { Cancellation, Completion } from '../containers/container';
import type { Presence } from '../containers/hosting';
import type { Resources } from '../containers/run-spec';
import { isHash } from '../values/ids';
import {
  decimal,
  fields,
  flag,
  integer,
  listOf,
  matching,
  oneOf,
  type Reader,
  type Readers,
} from '../values/readers';
import type { Offer } from './executor';

// What executors say goes into the log for good, and they are trusted less than the services are.

const line = (max: number): Reader<string> =>
  matching(
    (text) => text.length > 0 && text.length <= max && !/\p{Cc}/u.test(text),
    `a line of 1 to ${max} characters`,
  );

const prose = matching(() => true, 'a string');

/** Every member is required, except those named. */
const shaped = <T extends object>(readers: Readers<T>, ...optional: (keyof T)[]): Reader<T> =>
  fields<T, keyof T>(
    readers,
    (Object.keys(readers) as (keyof T)[]).filter((key) => !optional.includes(key)),
  );

export const executorName = line(255);

const capacity = shaped<Resources>({ vcpus: decimal(0), ram: decimal(0), gpus: integer(0) });
const partitions = listOf(line(255));

export const readOffer = shaped<Offer>(
  {
    name: executorName,
    capacity,
    partitions,
    slurm: shaped({ nodes: listOf(shaped({ capacity, partitions })) }),
    swarm: shaped({ id: line(255), manager: flag }),
  },
  'slurm',
  'swarm',
);

export const readContent = shaped<Content>({
  hash: matching(isHash, 'a portable data hash'),
  files: integer(0),
  bytes: integer(0),
});

export const readCompletion = shaped<Completion>(
  {
    exitCode: integer(-(2 ** 31)),
    output: readContent,
    log: readContent,
    outOfMemory: flag,
    interference: prose,
    rejected: prose,
  },
  'interference',
  'rejected',
);

export const readCancellation = shaped<Cancellation>(
  {
    cause: oneOf('stopped', 'failed', 'timed-out', 'executor-lost', 'executor-stopped'),
    error: prose,
    jobFault: flag,
    output: readContent,
    log: readContent,
  },
  'error',
  'jobFault',
  'output',
  'log',
);

export const readPresence = shaped<Presence>({
  host: executorName,
  ip: line(45),
  ports: listOf(shaped({ port: integer(0, 65535), protocol: oneOf('tcp', 'udp'), address: line(300) })),
  ready: flag,
});
