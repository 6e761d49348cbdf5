import { Help, type Command } from 'commander';
import { summaryOf } from './terminal/options';

/** The headings of `reprise --help` and their commands, in the order in which they are shown. */
export const COMMAND_GROUPS: Record<string, string[]> = {
  'Everyday commands:': ['run', 'submit', 'ls', 'logs', 'wait', 'get', 'why', 'cancel', 'status'],
  'Requests and results:': ['show', 'batch', 'history', 'rerun', 'forget', 'usage', 'console'],
  'Files:': ['put', 'trash', 'untrash', 'repo'],
  'Applications and tools:': ['app', 'bx'],
  'Setting up:': ['up', 'down', 'doctor', 'login', 'logout', 'registry', 'completion', 'help'],
  'Administration:': ['serve', 'nodes', 'user', 'token', 'gc', 'set-aside', 'poison'],
  'The event log:': ['events', 'verify', 'replay', 'simulate', 'export', 'import'],
};

const EXAMPLES = `
Examples:
  reprise up -d                             # start a stack on this machine
  reprise login https://reprise.example     # or use one elsewhere
  reprise run --image debian:12 -i ./data:/in -o ./results -- \\
      sh -c 'wc -l /in/* > /out/lines'      # run a job, or reuse its result
  reprise submit pipeline.yaml -o ./results # run many steps over many files
  reprise ls                                # list requests, the newest first
  reprise why ID                            # why one ran, waits or failed

Every command has --help and --json.`;

const ORDER = Object.values(COMMAND_GROUPS).flat();

const groupOf = (command: Command): string =>
  Object.keys(COMMAND_GROUPS).find((heading) => COMMAND_GROUPS[heading]?.includes(command.name())) ??
  'Other commands:';

function rankOf(command: Command): number {
  const index = ORDER.indexOf(command.name());
  return index < 0 ? ORDER.length : index;
}

/** Call this after the commands have been added, or their own help would inherit this layout. */
export function groupHelp(program: Command): void {
  const standard = new Help();
  program
    .helpCommand('help [command]', "Show a command's options.")
    .addHelpText('after', EXAMPLES)
    .configureHelp({
      visibleCommands: (parent) => standard.visibleCommands(parent).sort((a, b) => rankOf(a) - rankOf(b)),
      // By default, groups are in the order in which their commands were added.
      groupItems: (_added, visible, headingOf) => standard.groupItems(visible, visible, headingOf),
      subcommandTerm: (command) => command.name(),
      subcommandDescription: summaryOf,
    });
  for (const command of standard.visibleCommands(program)) command.helpGroup(groupOf(command));
}
