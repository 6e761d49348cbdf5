import { InvalidArgumentError, type Command } from 'commander';
import { parseBytes } from '@reprise/platform';
import { formatBytes } from './format';
import { say } from './output';

export interface CommonOptions {
  json?: boolean;
  dataDir?: string;
}

/** Adds a command with the options that every command has. */
export function addCommand(parent: Command, usage: string, description: string): Command {
  return parent
    .command(usage)
    .description(description)
    .option('--json', 'print the result as JSON')
    .option('--data-dir <dir>', "the stack's data directory (default: ~/.local/share/reprise)");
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
