// Where things are in a pod. A newer executor takes over the pods of an older one, so these paths must not change.

/** The helper's own files: the streams' text and the flags. The job's container does not have this volume. */
export const PRIVATE = '/helper';
/**
 * BusyBox, the job's scripts and the FIFOs, at this path in both containers. The job's container has it read-only,
 * so the job can write to the FIFOs, but can put nothing where the helper would read it.
 */
export const SHARED = '/.reprise';
/** In the helper, the volumes behind the job's mounts. */
export const MOUNTS = '/mounts';

export const BUSYBOX = `${SHARED}/busybox`;
/** The FIFO on which the helper tells the job's container to `start` or `stop` the command. */
export const CONTROL = `${SHARED}/control`;

/** The FIFOs that the helper copies to files. `report` has the lines that `JobReport` reads. */
export const STREAMS = ['stdout', 'stderr', 'report'] as const;
export type Stream = (typeof STREAMS)[number];

/** A folder of empty files: `ready`, `started`, `stopping`, `failed`, and the name of each stream that has ended. */
export const FLAGS = `${PRIVATE}/flags`;
/** Holds the process id of the executor's shell. */
export const SESSION = `${PRIVATE}/session`;
