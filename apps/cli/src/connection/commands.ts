import type { Command } from 'commander';
import { jsonOption, timeoutOption, type CommonOptions } from '../terminal/options';
import type { LoginOptions } from './login';

const LOGIN_HELP = `
The token is read from a hidden prompt, or from standard input. Later commands use this stack, unless
--data-dir, REPRISE_URL, REPRISE_TOKEN or REPRISE_DATA_DIR is given.

Examples:
  reprise login https://reprise.example
  reprise login reprise.example:7377 < token.txt`;

export function addLoginCommands(program: Command): void {
  program
    .command('login <url>')
    .description("Check and save a remote stack's address and your token.")
    .addOption(jsonOption())
    .addOption(timeoutOption('how long to wait for an answer', 10))
    .addHelpText('after', LOGIN_HELP)
    .action(async (url: string, options: LoginOptions) => (await import('./login')).login(url, options));

  program
    .command('logout')
    .description('Forget the saved address and token.')
    .addOption(jsonOption())
    .action(async (options: CommonOptions) => (await import('./login')).logout(options));
}
