import { within } from '../concurrency/waiting';
import { Loop, type LoopTrouble } from '../lifecycle/loop';
import { messageOf } from '../errors/errors';

type Check = () => Promise<unknown> | void;

const CHECK_MS = 3000;

/** The answer of `/healthz`. */
export type Liveness = { status: 'ok' } | { status: 'failing'; errors: string[] };

/**
 * Whether a process can do its job. While a dependency is down, the process is not ready, and a restart would
 * not help. While the fault is the process's own, it is neither healthy nor ready.
 */
export class Health {
  phase: 'starting' | 'ok' | 'draining' = 'starting';
  private readonly dependencies = new Map<string, Check>();
  private readonly ownChecks: (() => void)[] = [];

  /** @param isExternal Whether a failure comes from another server or service, and not from this process. */
  constructor(private readonly isExternal: (error: unknown) => boolean = () => false) {}

  /** Adds a dependency that must be up before the process is sent work. The check throws the cause if it is down. */
  require(name: string, check: Check): void {
    this.dependencies.set(name, check);
  }

  /** Adds a check that throws if the process has a fault from which it will not recover by itself. */
  watch(check: () => void): void {
    this.ownChecks.push(check);
  }

  async liveness(): Promise<Liveness> {
    const errors = this.ownFaults();
    for (const [name, trouble] of troubledLoops())
      if (await this.isOwn(trouble)) errors.push(describe(name, trouble));
    return errors.length === 0 ? { status: 'ok' } : { status: 'failing', errors };
  }

  /** `ok`, or the cause, for each check, with the phase as `services` and the process's own work as `loops`. */
  async report(): Promise<Record<string, string>> {
    const results = await this.results();
    const causes = [
      ...this.ownFaults(),
      ...troubledLoops().map(([name, trouble]) => describe(name, trouble)),
    ];
    return { services: this.phase, ...results, loops: causes.join('; ') || 'ok' };
  }

  private ownFaults(): string[] {
    return this.ownChecks.flatMap((check) => {
      try {
        check();
        return [];
      } catch (error) {
        return messageOf(error);
      }
    });
  }

  private async isOwn(trouble: LoopTrouble): Promise<boolean> {
    if (trouble.is === 'failing') return !trouble.errors.some(this.isExternal);
    // A loop that hangs may be waiting for a dependency that is down.
    return trouble.is === 'ended' || Object.values(await this.results()).every((each) => each === 'ok');
  }

  private async results(): Promise<Record<string, string>> {
    const results = Array.from(
      this.dependencies,
      async ([name, check]) => [name, await resultOf(check)] as const,
    );
    return Object.fromEntries(await Promise.all(results));
  }
}

const troubledLoops = (): [name: string, trouble: LoopTrouble][] =>
  [...Loop.probed].flatMap((loop) => {
    const trouble = loop.trouble();
    return trouble ? [[loop.name, trouble]] : [];
  });

function describe(name: string, trouble: LoopTrouble): string {
  switch (trouble.is) {
    case 'ended':
      return `${name} has ended`;
    case 'hung':
      return `${name} has made no progress for ${trouble.seconds} seconds`;
    case 'failing':
      return `${name} keeps failing: ${messageOf(trouble.errors.at(-1))}`;
  }
}

async function resultOf(check: Check): Promise<string> {
  const result = Promise.resolve()
    .then(check)
    .then(() => 'ok', messageOf);
  return (await within(CHECK_MS, result)) ?? 'it did not answer in time';
}
