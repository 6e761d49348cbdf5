import { Option, type Command } from 'commander';
import { addCommand, type CommonOptions } from '../terminal/options';
import type { LoginOptions } from './logins';

const LOGIN_HELP = `
The password is read from standard input, or else asked for. Docker Hub is docker.io.

Examples:
  reprise registry login registry.example.org --username ada
  aws ecr get-login-password | reprise registry login "$ECR_HOST" -u AWS`;

export function addRegistryCommands(program: Command): void {
  const registry = program.command('registry').description('Store your logins for private image registries.');

  addCommand(registry, 'login <host>', 'Store a login, with which your images are pulled from this registry.')
    .option('-u, --username <name>', 'your name at the registry')
    .addOption(
      new Option('--identity-token', 'read an OAuth identity token, and no password').conflicts('username'),
    )
    // Scripts that were written for `docker login` have it.
    .addOption(new Option('--password-stdin').hideHelp())
    .addHelpText('after', LOGIN_HELP)
    .action(async (host: string, options: LoginOptions) => (await import('./logins')).logIn(host, options));
  addCommand(registry, 'logout <host>', 'Erase a login.').action(
    async (host: string, options: CommonOptions) => (await import('./logins')).logOut(host, options),
  );
  addCommand(registry, 'list', 'List your logins, without their passwords.')
    .alias('ls')
    .action(async (options: CommonOptions) => (await import('./logins')).listLogins(options));
}
