/** Resolves after `milliseconds`, or as soon as `signal` aborts. */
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
 * Runs `work` whenever the tab becomes visible, and aborts it when the tab is hidden. A browser shares six
 * connections to a host among all its tabs, so streams that hidden tabs held open would starve the visible tab.
 */
export function whileVisible(work: (signal: AbortSignal) => Promise<void>): () => void {
  let running: AbortController | undefined;
  const onVisibilityChange = (): void => {
    running?.abort();
    running = document.hidden ? undefined : new AbortController();
    if (running) void work(running.signal);
  };
  onVisibilityChange();
  document.addEventListener('visibilitychange', onVisibilityChange);
  return () => {
    document.removeEventListener('visibilitychange', onVisibilityChange);
    running?.abort();
  };
}
