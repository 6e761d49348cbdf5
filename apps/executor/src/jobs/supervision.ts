import { persistently } from '@reprise/client';
import { SchedulerSubjects, type Job } from '@reprise/contracts';
import type { Cancellation, Presence } from '@reprise/domain';
import { messageOf, type Logger, type Teardown } from '@reprise/platform';
import type { Exit, Sandbox } from '../engine/sandbox';
import type { Concierge } from '../hosting/concierge';
import type { JobLine } from '../lease/job-line';
import type { Staged } from '../mounts/stager';
import { watch } from './watchdog';

const KILL_MS = 10_000;

/** A container that has been created, and the copying of its output. */
export interface Begun {
  staged: Staged;
  output: Promise<void>;
}

export interface Charge {
  job: Job;
  sandbox: Sandbox;
  concierge: Concierge;
  line: JobLine;
  log: Logger;
  teardown: Teardown;
  /** Aborts when the container is to stop, with a `Cancellation` as the reason. */
  stopping: AbortController;
  /** Aborts when the lock is lost. The container's successor may be starting, so it gets no time to stop. */
  lockLost: AbortSignal;
  /** How long the container has between SIGTERM and SIGKILL. */
  graceSeconds: number;
}

/** Holds a running container to its limits, and stops it when told to. Rejects, and lets it run, if `unwatched` aborts. */
export async function supervise(
  charge: Charge,
  { staged, output }: Begun,
  unwatched: AbortSignal,
): Promise<Exit> {
  const { job, sandbox, stopping, lockLost, graceSeconds, log } = charge;
  const over = new AbortController();
  const halt = (seconds: number): void =>
    void persistently(() => (seconds > 0 ? sandbox.terminate(seconds) : sandbox.kill()), {
      forMs: KILL_MS,
    }).catch((error: unknown) => log.warn('A container could not be killed', { cause: messageOf(error) }));
  const whenAborted = (signal: AbortSignal, react: () => void): void =>
    signal.aborted ? react() : signal.addEventListener('abort', react, { signal: over.signal });
  whenAborted(stopping.signal, () => lockLost.aborted || halt(graceSeconds));
  whenAborted(lockLost, () => halt(0));
  void watch(job, staged.quotas, over.signal).then((breach) => {
    if (!breach) return;
    stopping.abort(breach);
    // A container that is over a capacity would go on filling the disk.
    if (breach.cause !== 'timed-out') halt(0);
  });
  attend(charge, over.signal);
  try {
    // If the engine goes away, so do the process's streams: what is left of the run cannot be trusted.
    const [exit] = await Promise.all([sandbox.wait(unwatched), output]);
    return exit;
  } finally {
    over.abort();
  }
}

function attend({ job, sandbox, concierge, line, teardown, stopping }: Charge, signal: AbortSignal): void {
  const {
    spec: { hosting },
    spread = false,
    presence: known,
  } = job;
  if (!hosting) return;
  const report = (presence: Presence): Promise<null> =>
    line.ask(SchedulerSubjects.reportPresence, { presence });
  const attended = concierge
    .attend({ hosting, sandbox, spread, known, report, signal })
    .catch((error: unknown) => {
      const failure: Cancellation = {
        cause: 'failed',
        error: `It could not be published: ${messageOf(error)}`,
      };
      if (!signal.aborted) stopping.abort(failure);
    });
  // Its network goes after this, and a probe must not outlast that.
  teardown.defer(() => attended);
}
