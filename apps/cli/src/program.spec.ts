import fs from 'node:fs';
import { Help } from 'commander';
import { describe, expect, it } from 'vitest';
import { COMMAND_GROUPS } from './help';
import { createProgram } from './program';

const help = new Help();
const withDescendants = (command) => [command, ...command.commands.flatMap(withDescendants)];
const pathOf = (command) => (command.parent ? `${pathOf(command.parent)} ${command.name()}` : command.name());
const commands = help.visibleCommands(createProgram()).flatMap(withDescendants);

describe('reprise --help', () => {
  const program = createProgram();

  it('has each command in one group', () => {
    const grouped = Object.values(COMMAND_GROUPS).flat();
    for (const command of help.visibleCommands(program))
      expect(grouped.filter((name) => name === command.name())).toEqual([command.name()]);
  });

  it('shows the groups in their order, with the everyday commands first', () => {
    const text = program.helpInformation();

    expect(text.match(/^\w.*:$/gm)).toEqual(['Options:', ...Object.keys(COMMAND_GROUPS)]);
    expect(text).toMatch(/^Everyday commands:\n {2}run /m);
  });
});

it('every command has --help and --json', () => {
  for (const command of commands.filter((each) => each.commands.length === 0 && each.name() !== 'help'))
    expect(command.helpInformation(), pathOf(command)).toMatch(/--json[^]*--help/);
});

it('the manual lists every command', () => {
  const manual = fs.readFileSync(new URL('../../../docs/cli.md', import.meta.url), 'utf8');
  for (const command of help.visibleCommands(createProgram()))
    expect(manual).toMatch(new RegExp(`\`${command.name()}[\` ]`));
});

describe('options', () => {
  const options = commands.flatMap((command) => help.visibleOptions(command));

  /** The keys that have more than one value. */
  function ambiguous(keyOf, valueOf) {
    const values = {};
    for (const option of options.filter(keyOf)) (values[keyOf(option)] ??= new Set()).add(valueOf(option));
    return Object.keys(values).filter((key) => values[key].size > 1);
  }

  it('have the same letter in every command', () => {
    expect(
      ambiguous(
        ({ long }) => long,
        ({ short }) => short,
      ),
    ).toEqual([]);
  });

  it('have a letter to themselves, except for -n, which is a number of rows or of lines', () => {
    expect(
      ambiguous(
        ({ short }) => short,
        ({ long }) => long,
      ),
    ).toEqual(['-n']);
  });

  it.each(['--at', '--timeout', '--user', '--output', '--limit'])('%s has one form of value', (flag) => {
    const forms = options.filter(({ long }) => long === flag).map(({ flags }) => flags);
    expect(new Set(forms).size).toBe(1);
  });

  it.each([
    ['nodes', '--as-of 12', '--at 12'],
    ['replay', '--from 1 --to 500', '--since 1 --until 500'],
    ['app stop', '-w', '--wait'],
    ['bx run', '-v=4 -m 512 -g 1', '--vcpus 4 --memory 512 --gpus 1'],
    ['run', '--timeout 120', '--timeout 2m'],
  ])('%s takes %s for %s, and does not show it', (name, older, current) => {
    const parsed = (line) => {
      const command = withDescendants(createProgram()).find((each) => pathOf(each) === `reprise ${name}`);
      expect(command.parseOptions(line.split(' '))).toEqual({ operands: [], unknown: [] });
      return command;
    };

    expect(parsed(older).opts()).toEqual(parsed(current).opts());
    expect(parsed(older).helpInformation()).not.toMatch(/--as-of|--from|--to |-w, --wait|-[vmg],/);
  });
});

it.each([
  ['run debian true', 'reprise run --image IMAGE -- COMMAND'],
  ['run --imgae debian', 'Did you mean --image?'],
  ['run -v a:/in debian', 'Use --input'],
  ['run --image debian --cpus=2', 'Use --vcpus'],
  ['run --rm debian', 'Leave it out'],
  ['run -ti debian', 'no terminal'],
  ['ls -ojson', 'Use --json'],
  ['inspect --format x fit', 'reprise show ID'],
  ['kill --help', 'reprise cancel ID'],
  ['version', 'reprise --version'],
])('"%s" fails with what to write in its place', async (line, advice) => {
  const program = createProgram();
  for (const command of withDescendants(program)) command.configureOutput({ writeErr: () => {} });

  await expect(program.parseAsync(line.split(' '), { from: 'user' })).rejects.toThrow(advice);
});
