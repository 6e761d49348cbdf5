export interface Running {
  stop(): Promise<void>;
}

/** Things that were started, to be stopped in the reverse order. A step that fails does not prevent the others. */
export class Teardown implements Running {
  private readonly steps: (() => Promise<void> | void)[] = [];

  add<T extends Running>(started: T): T {
    this.steps.push(() => started.stop());
    return started;
  }

  defer(step: () => Promise<void> | void): void {
    this.steps.push(step);
  }

  async stop(): Promise<void> {
    const failures: unknown[] = [];
    for (const step of this.steps.splice(0).reverse()) {
      try {
        await step();
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length > 0) throw failures[0];
  }
}

/** Aborts at SIGINT, SIGTERM or SIGHUP. Repeats are ignored: npm passes on a Ctrl-C that we already got. */
export function shutdownSignal(): AbortSignal {
  const controller = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) process.on(name, () => controller.abort(name));
  return controller.signal;
}
