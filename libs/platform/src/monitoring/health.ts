import { within } from '../concurrency/waiting';
import { messageOf } from '../logging/logger';

type Check = () => Promise<unknown> | void;

const CHECK_MS = 3000;

/** What a process must have before it is sent work. A check that throws says what is missing. */
export class Health {
  phase: 'starting' | 'ok' | 'draining' = 'starting';
  private readonly checks = new Map<string, Check>();

  require(name: string, check: Check): void {
    this.checks.set(name, check);
  }

  /** `ok`, or the cause, for each check, and the phase as `services`. */
  async report(): Promise<Record<string, string>> {
    const verdicts = await Promise.all(
      Array.from(this.checks, async ([name, check]) => [name, await verdictOf(check)] as const),
    );
    return { services: this.phase, ...Object.fromEntries(verdicts) };
  }
}

async function verdictOf(check: Check): Promise<string> {
  const verdict = Promise.resolve()
    .then(check)
    .then(() => 'ok', messageOf);
  return (await within(CHECK_MS, verdict)) ?? 'it did not answer in time';
}
