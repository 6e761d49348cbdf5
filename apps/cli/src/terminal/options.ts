import { InvalidArgumentError, Option, type Command } from 'commander';
import { parseBytes } from '@reprise/platform';
import { formatBytes } from './format';
import { say } from './output';
import { MAX_TIMER_SECONDS, timeLimit } from './times';

export interface CommonOptions {
  json?: boolean;
  dataDir?: string;
}

/** Adds a command with the options that every command has. */
export function addCommand(parent: Command, usage: string, description: string): Command {
  return parent
    .command(usage)
    .description(description)
    .addOption(jsonOption())
    .option('--data-dir <dir>', "the stack's data directory (default: ~/.local/share/reprise)");
}

/** A command's summary, or else the first sentence of its description. */
export const summaryOf = (command: Command): string =>
  command.summary() || command.description().replace(/\.( [^]*)?$/, '');

export const jsonOption = (): Option => new Option('--json', 'print the result as JSON');

/** How long the command itself waits, in seconds. */
export const timeoutOption = (description: string, seconds: number): Option =>
  new Option('--timeout <duration>', description)
    .argParser(timeLimit(MAX_TIMER_SECONDS))
    .default(seconds, `${seconds}s`);

/** A hidden flag that sets the value of the command's option `current`. */
export function addOlderSpelling(command: Command, flag: string, current: string): void {
  const option = command.options.find(({ long }) => long === current);
  if (!option) throw new Error(`${command.name()} has no ${current}`);
  const older = new Option(option.required ? `${flag} <value>` : flag).hideHelp();
  older.parseArg = option.parseArg;
  older.attributeName = () => option.attributeName();
  command.addOption(older);
}

export function wholeNumber(min: number, max = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(
      `It must be a whole number ${max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`}.`,
    );
  };
}

export function size(text: string): number {
  const bytes = parseBytes(text);
  if (!bytes) throw new InvalidArgumentError('It must be a size such as 512M or 4G.');
  return bytes;
}

/** A bare number below this is far more likely to have lost its unit than to mean bytes. */
const LEAST_BARE_BYTES = 2 ** 20;

/** Refuses the likely slip in the size of a limit or a host, where it would silently hold up all work. */
export function checkHasUnit(text: string): void {
  if (/^[\d.]+$/.test(text) && Number(text) > 0 && Number(text) < LEAST_BARE_BYTES)
    throw new InvalidArgumentError(`${text} needs a unit, as in ${text}M or ${text}G.`);
}

/** Executors give a container at least this much memory. */
const MIN_MEMORY = 16 * 2 ** 20;

/** Parses a memory size, and warns if it is too small to be what the user meant. */
export function memorySize(text: string): number {
  const bytes = size(text);
  if (bytes >= MIN_MEMORY) return bytes;
  const suggestion = /^[\d.]+$/.test(text) ? ` For mebibytes, write ${text}M.` : '';
  say(
    `warning: --memory ${text} means ${bytes} bytes, and is raised to ${formatBytes(MIN_MEMORY)}, the least that a container gets.${suggestion}`,
  );
  return bytes;
}

/** Collects the values of an option that can be given more than once. */
export const repeated = (text: string, earlier: string[] = []): string[] => [...earlier, text];
