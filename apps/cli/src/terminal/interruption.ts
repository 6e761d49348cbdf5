export const INTERRUPTED = 130;
/** What a shell reports for a program that SIGPIPE has ended. */
export const BROKEN_PIPE = 141;

type Cleanup = () => Promise<unknown>;

const cleanups: Cleanup[] = [];
let stopping: Promise<never> | undefined;
let signalled = false;

/** Runs the cleanups of the work in progress, the innermost first, and then exits with `code`. */
export function stopCommand(code: number): void {
  stopping ??= (async (): Promise<never> => {
    for (const cleanup of [...cleanups].reverse()) await cleanup().catch(() => undefined);
    process.exit(code);
  })();
}

/** Never resolves once the command is stopping. */
const unlessStopping = (): Promise<void> => stopping ?? Promise.resolve();

function onSignal(): void {
  // A second Ctrl-C does not wait for the cleanups.
  if (signalled) process.exit(INTERRUPTED);
  signalled = true;
  stopCommand(INTERRUPTED);
}

/** Runs `work`. If one of `signals` or `stopCommand` ends the command meanwhile, `cleanup` runs, and this never returns. */
export async function withCleanup<T>(
  work: () => Promise<T>,
  cleanup: Cleanup,
  signals: NodeJS.Signals[] = ['SIGINT', 'SIGTERM', 'SIGHUP'],
): Promise<T> {
  await unlessStopping();
  const added = signals.filter((signal) => !process.listeners(signal).includes(onSignal));
  for (const signal of added) process.on(signal, onSignal);
  cleanups.push(cleanup);
  try {
    return await work();
  } finally {
    await unlessStopping();
    cleanups.splice(cleanups.indexOf(cleanup), 1);
    for (const signal of added) process.off(signal, onSignal);
  }
}
