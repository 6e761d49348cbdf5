import type { Command } from 'commander';
import { addCommand, type CommonOptions } from '../terminal/options';
import { timeOrDelay } from '../terminal/times';
import type { TokenOptions } from './tokens';

export function addAccountCommands(program: Command): void {
  const user = program.command('user').description('Create and list users.');
  addCommand(user, 'create <name>', "Create a user, and print the user's UUID.")
    .option('--admin', 'make the user an administrator')
    .action(async (name: string, options: CommonOptions & { admin?: boolean }) =>
      (await import('./users')).createUser(name, options),
    );
  addCommand(user, 'ls', 'List users.').action(async (options: CommonOptions) =>
    (await import('./users')).listUsers(options),
  );

  const token = program.command('token').description('Create, list and revoke tokens.');
  addCommand(token, 'create', 'Create a token and print it. It is never shown again.')
    .option('--user <user>', 'for this user (default: yourself)')
    .option('--expires <time>', 'when it stops working, such as 30d or 2030-01-02T03:04:05Z', timeOrDelay)
    .action(async (options: TokenOptions) => (await import('./tokens')).createToken(options));
  addCommand(token, 'ls', 'List tokens that have not been revoked.')
    .option('--user <user>', "only this user's")
    .action(async (options: TokenOptions) => (await import('./tokens')).listTokens(options));
  addCommand(token, 'revoke <token>', 'Revoke a token, given itself or its UUID.').action(
    async (id: string, options: CommonOptions) => (await import('./tokens')).revokeToken(id, options),
  );
}
