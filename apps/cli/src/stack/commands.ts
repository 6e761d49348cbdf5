import { Argument, type Command } from 'commander';
import { addCommand, timeoutOption, wholeNumber, type CommonOptions } from '../terminal/options';
import type { DownOptions } from './down';
import { SERVICES, type ServiceName } from './services';
import type { StatusOptions } from './status';
import type { UpOptions } from './up';

const UP_HELP = `
It uses the servers that REPRISE_MONGODB_URL, REPRISE_NATS_URL and DOCKER_HOST name, and runs its own
where they name none. When it is ready it writes client.env in the data directory.

Example:
  reprise up -d && reprise status`;

const STATUS_HELP = `
It exits with 0 only if the stack is up, is healthy and accepts your token.`;

export function addStackCommands(program: Command): void {
  addCommand(program, 'up', 'Run a whole stack on this machine, until Ctrl-C or in the background.')
    .option('-d, --detach', 'run it in the background, and return when it is ready')
    .option(
      '--port <number>',
      "the gateway's port; 0 picks a free one (default: 7377)",
      wholeNumber(0, 65535),
    )
    .addHelpText('after', UP_HELP)
    .action(async (options: UpOptions) => (await import('./up')).up(options));

  addCommand(program, 'down', 'Stop the stack on this machine, and wait until it has stopped.')
    .addOption(timeoutOption('kill it if it has not stopped after this long', 120))
    .action(async (options: DownOptions) => (await import('./down')).down(options));

  addCommand(program, 'status', 'Say whether the stack is up, and what it is doing.')
    .addOption(timeoutOption('how long to wait for an answer', 10))
    .addHelpText('after', STATUS_HELP)
    .action(async (options: StatusOptions) => (await import('./status')).status(options));

  program
    .command('serve')
    .description('Run services by themselves, configured by the environment, until Ctrl-C.')
    .addArgument(new Argument('<service...>').choices(Object.keys(SERVICES)))
    .option('--json', 'announce readiness as JSON')
    .action(async (names: ServiceName[], options: CommonOptions) =>
      (await import('./serve')).serve(names, options),
    );
}
