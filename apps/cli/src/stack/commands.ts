import { Argument, type Command } from 'commander';
import { addCommand, wholeNumber, type CommonOptions } from '../terminal/options';
import { SERVICES, type ServiceName } from './services';
import type { UpOptions } from './up';

const UP_HELP = `
It uses the servers that REPRISE_MONGODB_URL, REPRISE_NATS_URL and DOCKER_HOST name, and runs its own
where they name none. When it is ready it writes client.env in the data directory.`;

export function addStackCommands(program: Command): void {
  addCommand(program, 'up', 'Run a whole stack on this machine, until Ctrl-C.')
    .option(
      '--port <number>',
      "the gateway's port; 0 picks a free one (default: 7377)",
      wholeNumber(0, 65535),
    )
    .addHelpText('after', UP_HELP)
    .action(async (options: UpOptions) => (await import('./up')).up(options));

  program
    .command('serve')
    .description('Run services by themselves, configured by the environment, until Ctrl-C.')
    .addArgument(new Argument('<service...>').choices(Object.keys(SERVICES)))
    .option('--json', 'announce readiness as JSON')
    .action(async (names: ServiceName[], options: CommonOptions) =>
      (await import('./serve')).serve(names, options),
    );
}
