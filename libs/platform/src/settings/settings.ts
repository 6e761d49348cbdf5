import os from 'node:os';
import path from 'node:path';

export type Environment = Record<string, string | undefined>;

export class SettingError extends Error {}

const UNITS: Record<string, number> = { '': 1, k: 2 ** 10, m: 2 ** 20, g: 2 ** 30, t: 2 ** 40 };

/** Reads `512M`, `1.5GiB` or a plain number of bytes. Units are powers of 1024. */
export function parseBytes(text: string): number | undefined {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?(?:([kmgt])i?)?b?$/i.exec(text.trim()) ?? [];
  return amount === undefined ? undefined : Math.round(Number(amount) * (UNITS[unit.toLowerCase()] ?? 1));
}

const SECONDS = { s: 1, m: 60, h: 3600, d: 86_400, w: 7 * 86_400 };

/** The seconds in `90s`, `2h` or `1h30m`. */
export function parseDuration(text: string): number | undefined {
  if (!/^(\d{1,15}[smhdw])+$/.test(text)) return undefined;
  const parts = text.match(/\d+\D/g) ?? [];
  return parts.reduce((sum, part) => sum + parseInt(part) * SECONDS[part.at(-1) as keyof typeof SECONDS], 0);
}

/** Where `reprise up` keeps a stack, and the CLI looks for one, unless told otherwise. */
export function defaultDataDir(env: Environment): string {
  const data = env.XDG_DATA_HOME || path.join(os.homedir(), '.local', 'share');
  return env.REPRISE_DATA_DIR || path.join(data, 'reprise');
}

export function configDir(env: Environment): string {
  const config = env.XDG_CONFIG_HOME || path.join(os.homedir(), '.config');
  return env.REPRISE_CONFIG_DIR || path.join(config, 'reprise');
}

export function cacheDir(env: Environment): string {
  return path.join(env.XDG_CACHE_HOME || path.join(os.homedir(), '.cache'), 'reprise');
}

/**
 * Typed access to environment variables. Each feature reads its own settings when it starts, so a
 * service needs only those that it uses, and a bad value stops the service with the variable's name.
 */
export class Settings {
  constructor(readonly env: Environment) {}

  optional(name: string): string | undefined {
    return this.env[name]?.trim() || undefined;
  }

  required(name: string, purpose: string): string {
    const value = this.optional(name);
    if (value === undefined) throw new SettingError(`${name} is not set. It is ${purpose}.`);
    return value;
  }

  number(name: string, fallback: number, min = 0): number {
    return this.parsed(name, fallback, `a number of at least ${min}`, (text) =>
      Number.isFinite(Number(text)) && Number(text) >= min ? Number(text) : undefined,
    );
  }

  bytes(name: string, fallback: number): number {
    return this.parsed(name, fallback, 'a size such as 512M or 4G', parseBytes);
  }

  /** The first choice is the default. */
  choice<const T extends string>(name: string, ...choices: [T, ...T[]]): T {
    return this.parsed(name, choices[0], `one of ${choices.join(', ')}`, (text) =>
      choices.find((choice) => choice === text),
    );
  }

  /** Items that are separated by commas. */
  list(name: string): string[] {
    return (this.optional(name) ?? '').split(',').flatMap((item) => item.trim() || []);
  }

  /** The first five characters of every UUID. */
  get cluster(): string {
    return this.parsed('REPRISE_CLUSTER_ID', 'local', 'five lower-case letters or digits', (text) =>
      /^[a-z0-9]{5}$/.test(text) ? text : undefined,
    );
  }

  /** How long a silent executor keeps its containers. */
  get leaseMs(): number {
    return this.number('REPRISE_LEASE_SECONDS', 30, 1) * 1000;
  }

  /** How long a service that is stopping waits for the calls under way. */
  get drainMs(): number {
    return this.number('REPRISE_DRAIN_SECONDS', 20) * 1000;
  }

  private parsed<T>(name: string, fallback: T, what: string, parse: (text: string) => T | undefined): T {
    const text = this.optional(name);
    if (text === undefined) return fallback;
    const value = parse(text);
    if (value === undefined) throw new SettingError(`${name} must be ${what}, but is "${text}".`);
    return value;
  }
}
