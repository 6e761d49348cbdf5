import { Help, type Argument, type Command, type Option } from 'commander';
import { summaryOf } from '../terminal/options';

export interface Candidate {
  text: string;
  description: string;
}

export type IdKind = 'request' | 'container' | 'batch' | 'application' | 'executor' | 'user';

/** What may stand at the cursor. */
export interface Suggestions {
  /** The part of the word that has been typed, without any `--option=`. */
  prefix: string;
  candidates: Candidate[];
  paths?: 'files' | 'folders';
  ids?: IdKind;
  /** The command line's `--data-dir`, which says whose ids to offer. */
  dataDir?: string;
}

type Values = Pick<Suggestions, 'paths' | 'ids'>;

/** What an argument or an option's value takes, by the words of its placeholder: `<file>`, `<source:target>`. */
const PLACEHOLDERS = new Map<string, Values>([
  ['file', { paths: 'files' }],
  ['path', { paths: 'files' }],
  ['source', { paths: 'files' }],
  ['input', { paths: 'files' }],
  ['dir', { paths: 'folders' }],
  ['destination', { paths: 'folders' }],
  ['id', { ids: 'request' }],
  ['uuid', { ids: 'request' }],
  ['request', { ids: 'request' }],
  ['container', { ids: 'container' }],
  ['batch', { ids: 'batch' }],
  ['app', { ids: 'application' }],
  ['node', { ids: 'executor' }],
  ['user', { ids: 'user' }],
]);

/** How far the words before the cursor have got. */
interface Place {
  command: Command;
  /** The number of the command's arguments that have been given. */
  operands: number;
  /** No option can follow. */
  optionsEnded: boolean;
  /** The option whose value comes next. */
  pending?: Option;
  dataDir?: string;
}

const help = new Help();

const findOption = (command: Command, flag: string): Option | undefined =>
  command.options.find(({ short, long }) => flag === short || flag === long);

/** Splits `--name=value`. */
function splitOption(word: string): [flag: string, value?: string] {
  const [, flag, value] = /^(--[^=]+)=(.*)$/s.exec(word) ?? [];
  return flag === undefined ? [word] : [flag, value];
}

const withValue = (place: Place, option: Option, value: string): Place => ({
  ...place,
  pending: undefined,
  dataDir: option.long === '--data-dir' ? value : place.dataDir,
});

function advance(place: Place, word: string): Place {
  const { command, operands, optionsEnded, pending } = place;
  if (pending) return withValue(place, pending, word);
  if (!optionsEnded && word === '--') return { ...place, optionsEnded: true };
  if (!optionsEnded && /^-./.test(word)) {
    const [flag, value] = splitOption(word);
    const option = findOption(command, flag);
    if (!option?.required) return place;
    return value === undefined ? { ...place, pending: option } : withValue(place, option, value);
  }

  if (operands === 0) {
    const subcommand = command.commands.find((each) => [each.name(), ...each.aliases()].includes(word));
    if (subcommand) return { ...place, command: subcommand };
    // `help` takes what its parent takes: the name of a command.
    if (word === 'help' && command.commands.length > 0) return place;
  }
  // What follows the first word of a container's command belongs to that command.
  const startsCommand = command.registeredArguments[operands]?.name() === 'command';
  return { ...place, operands: operands + 1, optionsEnded: optionsEnded || startsCommand };
}

function valuesOf(placeholder: string, choices: string[] = []): Omit<Suggestions, 'prefix'> {
  const words = choices.length > 0 ? [] : (placeholder.match(/[a-z]+/g) ?? []);
  return {
    candidates: choices.map((text) => ({ text, description: '' })),
    ...words.reduce<Values>((values, word) => ({ ...PLACEHOLDERS.get(word), ...values }), {}),
  };
}

const valuesOfOption = ({ flags, argChoices }: Option): Omit<Suggestions, 'prefix'> =>
  valuesOf(/[<[].*/.exec(flags)?.[0] ?? '', argChoices);

function argumentAt({ command, operands }: Place): Argument | undefined {
  const last = command.registeredArguments.at(-1);
  return command.registeredArguments[operands] ?? (last?.variadic ? last : undefined);
}

function suggestAt(place: Place, word: string): Suggestions {
  const { command, operands, optionsEnded, pending } = place;
  if (pending) return { prefix: word, ...valuesOfOption(pending) };

  if (!optionsEnded && word.startsWith('-')) {
    const [flag, value] = splitOption(word);
    const option = findOption(command, flag);
    if (value !== undefined) return { prefix: value, candidates: [], ...(option && valuesOfOption(option)) };
    const candidates = help
      .visibleOptions(command)
      .map(({ long, flags, description }) => ({ text: long ?? flags, description }));
    return { prefix: word, candidates };
  }

  const argument = argumentAt(place);
  // Commander cannot declare an argument after a list, as in `<id...> [destination]`, so only the usage has it.
  const afterList = argument?.variadic && operands > 0 ? command.usage().split('...').at(-1) : '';
  const values = valuesOf(`${argument?.name() ?? ''} ${afterList}`, argument?.argChoices);
  const subcommands = (operands === 0 ? help.visibleCommands(command) : []).map((each) => ({
    text: each.name(),
    description: summaryOf(each),
  }));
  return { prefix: word, ...values, candidates: [...subcommands, ...values.candidates] };
}

/** `words` follow the program's name, and the last is the word at the cursor, which may be empty. */
export function suggest(program: Command, words: string[]): Suggestions {
  const place = words.slice(0, -1).reduce(advance, { command: program, operands: 0, optionsEnded: false });
  const found = suggestAt(place, words.at(-1) ?? '');
  const candidates = found.candidates.filter(({ text }) => text.startsWith(found.prefix));
  return { ...found, candidates, dataDir: place.dataDir };
}
