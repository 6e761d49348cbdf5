/** Resolves after a while, or as soon as `signal` aborts. */
export function pause(milliseconds: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const finish = (): void => {
      clearTimeout(timer);
      signal.removeEventListener('abort', finish);
      resolve();
    };
    const timer = setTimeout(finish, signal.aborted ? 0 : milliseconds);
    signal.addEventListener('abort', finish);
  });
}

/**
 * Runs `work` whenever the tab can be seen, and aborts it whenever it cannot. A browser has six connections
 * to a host for all its tabs, so streams that hidden tabs held open would starve the one in front.
 */
export function whileVisible(work: (signal: AbortSignal) => Promise<void>): () => void {
  let running: AbortController | undefined;
  const adjust = (): void => {
    running?.abort();
    running = document.hidden ? undefined : new AbortController();
    if (running) void work(running.signal);
  };
  adjust();
  document.addEventListener('visibilitychange', adjust);
  return () => {
    document.removeEventListener('visibilitychange', adjust);
    running?.abort();
  };
}
