import type { Logger as Pino } from 'pino';
import { messageOf } from '../errors/errors';
import type { Settings } from '../settings/settings';

type Fields = Record<string, unknown>;

/** JSON lines on standard error. Callers pass ids and causes, never tokens or what users sent. */
export class Logger {
  private constructor(private readonly pino: Pino) {}

  /** pino is loaded here so that CLI commands, which log nothing, do not pay for it. */
  static async create(settings: Settings): Promise<Logger> {
    const { pino, destination, stdTimeFunctions } = await import('pino');
    const options = {
      level: settings.choice('REPRISE_LOG_LEVEL', 'info', 'debug', 'warn', 'error', 'silent'),
      base: { pid: process.pid },
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (level: string) => ({ level }) },
    };
    return new Logger(pino(options, destination({ dest: 2, sync: true })));
  }

  child(fields: Fields): Logger {
    return new Logger(this.pino.child(fields));
  }

  debug(message: string, fields: Fields = {}): void {
    this.pino.debug(fields, message);
  }

  info(message: string, fields: Fields = {}): void {
    this.pino.info(fields, message);
  }

  warn(message: string, fields: Fields = {}): void {
    this.pino.warn(fields, message);
  }

  error(message: string, error: unknown, fields: Fields = {}): void {
    this.pino.error(
      { ...fields, cause: messageOf(error), stack: (error as Error | undefined)?.stack },
      message,
    );
  }
}
