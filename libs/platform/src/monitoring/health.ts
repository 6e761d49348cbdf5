import { messageOf } from '../logging/logger';

type Check = () => Promise<unknown> | void;

/** What a process must have before it is sent work. A check that throws says what is missing. */
export class Health {
  private readonly checks = new Map<string, Check>();

  require(name: string, check: Check): void {
    this.checks.set(name, check);
  }

  /** `ok`, or the cause, for each check. */
  async report(): Promise<Record<string, string>> {
    const verdictOf = (check: Check): Promise<string> =>
      Promise.resolve()
        .then(check)
        .then(() => 'ok', messageOf);
    return Object.fromEntries(
      await Promise.all(
        Array.from(this.checks, async ([name, check]) => [name, await verdictOf(check)] as const),
      ),
    );
  }
}
