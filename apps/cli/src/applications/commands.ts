import type { Command } from 'commander';
import { addCommand, addOlderSpelling, wholeNumber, type CommonOptions } from '../terminal/options';
import { AT } from '../terminal/times';
import type { LaunchOptions, UpgradeOptions } from './launch';
import type { ApplicationLogOptions } from './logs';
import type { WaitOptions } from './watch';

const HELP = `
A FILE is a Yarnfile or a ZApp, in JSON or YAML. An APP is a name, a number or a UUID.

Example:
  reprise app launch --wait site.json && reprise app flex site web=3`;

export function addApplicationCommands(program: Command): void {
  const app = program
    .command('app')
    .description('Run long-lived applications: YARN services and Zoe ZApps.')
    .addHelpText('after', HELP);
  const addWaitableCommand = (usage: string, description: string): Command => {
    const command = addCommand(app, usage, description).option(
      '--wait',
      'return only when the change is complete',
    );
    addOlderSpelling(command, '-w', '--wait');
    return command;
  };

  addWaitableCommand(
    'launch <file>',
    'Launch an application. Files that a Yarnfile names beside itself are uploaded.',
  )
    .option('--name <name>', "its name (default: the file's own)")
    .action(async (file: string, options: LaunchOptions) => (await import('./launch')).launch(file, options));

  addCommand(
    app,
    'validate <file>',
    'Check a file, and warn of what this site lacks. It needs no stack.',
  ).action(async (file: string, options: CommonOptions) =>
    (await import('./validate')).validate(file, options),
  );

  addCommand(app, 'ls', 'List applications, the newest first.')
    .option('-n, --limit <count>', 'how many', wholeNumber(1, 1000), 100)
    .action(async (options: CommonOptions & { limit: number }) => (await import('./status')).list(options));

  addCommand(app, 'status <app>', 'Show an application with its instances and their URLs.')
    .option(...AT)
    .action(async (id: string, options: CommonOptions & { at?: string }) =>
      (await import('./status')).status(id, options),
    );

  addWaitableCommand(
    'flex <app> <counts...>',
    'Set numbers of instances, each as COMPONENT=3, COMPONENT=+1 or COMPONENT=-1.',
  ).action(async (id: string, counts: string[], options: WaitOptions) =>
    (await import('./control')).flex(id, counts, options),
  );

  for (const [verb, description] of [
    ['stop', 'Stop its instances, and keep its definition.'],
    ['start', 'Start an application that has stopped or ended.'],
    ['destroy', 'Stop an application, and free its name.'],
  ] as const) {
    addWaitableCommand(`${verb} <app>`, description).action(async (id: string, options: WaitOptions) =>
      (await import('./control')).control(verb, id, options),
    );
  }

  addWaitableCommand('upgrade <app> [file]', 'Replace its instances with a new version, one at a time.')
    .option('--cancel', 'go back to the version before an unfinished upgrade')
    .action(async (id: string, file: string | undefined, options: UpgradeOptions) =>
      (await import('./launch')).upgrade(id, file, options),
    );

  addCommand(app, 'logs <app> [part]', 'Print the output of every instance, or of one component or instance.')
    .option('-f, --follow', 'keep printing, across restarts, until the application stops')
    .option('-t, --timestamps', 'start each line with its time')
    .action(async (id: string, part: string | undefined, options: ApplicationLogOptions) =>
      (await import('./logs')).logs(id, part, options),
    );
}
