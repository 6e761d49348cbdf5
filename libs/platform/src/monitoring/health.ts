import { within } from '../concurrency/waiting';
import { Loop, type LoopTrouble } from '../lifecycle/loop';
import { messageOf } from '../logging/logger';

type Check = () => Promise<unknown> | void;

const CHECK_MS = 3000;

/** The answer of `/healthz`. */
export type Liveness = { status: 'ok' } | { status: 'failing'; errors: string[] };

/**
 * Whether a process can do its job. It is not ready while something that it needs is away, and then a
 * restart would not help. It is not healthy, and not ready either, while the fault is its own.
 */
export class Health {
  phase: 'starting' | 'ok' | 'draining' = 'starting';
  private readonly needs = new Map<string, Check>();
  private readonly ownChecks: (() => void)[] = [];

  /** @param isElsewhere Whether a failure comes from another server or service, and not from this process. */
  constructor(private readonly isElsewhere: (error: unknown) => boolean = () => false) {}

  /** Something that the process must have before it is sent work. A check that throws says what is missing. */
  require(name: string, check: Check): void {
    this.needs.set(name, check);
  }

  /** A check that throws if the process has a fault from which it will not recover by itself. */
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
    const verdicts = await this.verdicts();
    const causes = [
      ...this.ownFaults(),
      ...troubledLoops().map(([name, trouble]) => describe(name, trouble)),
    ];
    return { services: this.phase, ...verdicts, loops: causes.join('; ') || 'ok' };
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
    if (trouble.is === 'failing') return !trouble.errors.some(this.isElsewhere);
    // A loop that hangs may be waiting for whatever is away.
    return trouble.is === 'ended' || Object.values(await this.verdicts()).every((each) => each === 'ok');
  }

  private async verdicts(): Promise<Record<string, string>> {
    const verdicts = Array.from(this.needs, async ([name, check]) => [name, await verdictOf(check)] as const);
    return Object.fromEntries(await Promise.all(verdicts));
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

async function verdictOf(check: Check): Promise<string> {
  const verdict = Promise.resolve()
    .then(check)
    .then(() => 'ok', messageOf);
  return (await within(CHECK_MS, verdict)) ?? 'it did not answer in time';
}
