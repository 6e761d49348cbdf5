import { InvalidArgumentError, type Command } from 'commander';
import { addCommand, checkHasUnit, size, wholeNumber, type CommonOptions } from '../terminal/options';
import { timeOrDelay } from '../terminal/times';
import type { LimitOptions } from './limits';
import type { TokenOptions } from './tokens';

const LIMIT_HELP = `
With no option, it shows the limits and what is in use. The value "none" lifts a limit.

Examples:
  reprise user limit ada --vcpus 16 --memory 64G --storage 1T
  reprise user limit ada --vcpus none --weight 2
  reprise user limit --default --max-priority 500
  reprise user limit`;

/** Commander would turn a null into an empty text, so "none" stays as it is. */
const orNone =
  (parse: (text: string) => number) =>
  (text: string): number | 'none' => {
    try {
      return text === 'none' ? text : parse(text);
    } catch (error) {
      throw new InvalidArgumentError(`${(error as Error).message} "none" lifts the limit.`);
    }
  };

function amount(text: string): number {
  if (/^\d{0,15}\.?\d{1,15}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a number such as 2 or 0.5.');
}

function sizeOrZero(text: string): number {
  checkHasUnit(text);
  return text === '0' ? 0 : size(text);
}

export function addAccountCommands(program: Command): void {
  const user = program.command('user').description('Create, list, limit and disable users.');
  addCommand(user, 'create <name>', "Create a user, and print the user's UUID.")
    .option('--admin', 'make the user an administrator')
    .action(async (name: string, options: CommonOptions & { admin?: boolean }) =>
      (await import('./users')).createUser(name, options),
    );
  addCommand(user, 'ls', 'List users.').action(async (options: CommonOptions) =>
    (await import('./users')).listUsers(options),
  );
  addCommand(user, 'limit [user]', "Show or change a user's limits. By default, show your own.")
    .option('--vcpus <count>', "the CPUs of the user's running containers together", orNone(amount))
    .option('--memory <size>', 'their memory, such as 64G', orNone(sizeOrZero))
    .option('--gpus <count>', 'their GPUs', orNone(wholeNumber(0)))
    .option('--max-priority <number>', 'the highest priority, from 1 to 1000', orNone(wholeNumber(1, 1000)))
    .option('--storage <size>', "the user's collections and uploads, such as 1T", orNone(sizeOrZero))
    .option('--weight <number>', "the user's share beside other users, whose weight is 1", orNone(amount))
    .option('--default', 'the limits that new users get, in place of one user')
    .addHelpText('after', LIMIT_HELP)
    .action(async (name: string | undefined, options: LimitOptions) =>
      (await import('./limits')).limit(name, options),
    );
  addCommand(
    user,
    'disable <user>',
    "Refuse a user's tokens, stop what runs, and hold what is queued.",
  ).action(async (name: string, options: CommonOptions) =>
    (await import('./users')).switchUser(name, 'disable', options),
  );
  addCommand(user, 'enable <user>', "Let a disabled user's tokens work, and the user's requests run.").action(
    async (name: string, options: CommonOptions) =>
      (await import('./users')).switchUser(name, 'enable', options),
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
