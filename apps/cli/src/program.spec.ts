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
