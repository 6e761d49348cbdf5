import type { Command } from 'commander';
import { addCommand, addOlderSpelling, type CommonOptions } from '../terminal/options';
import { AT } from '../terminal/times';
import type { DrainOptions, ListOptions } from './nodes';

export function addNodeCommands(program: Command): void {
  const nodes = addCommand(program, 'nodes', 'List, add, drain and revoke executors. For administrators.')
    .option('-a, --all', 'also list those that have been revoked')
    .option(...AT)
    .allowExcessArguments(false)
    .action(async (options: ListOptions) => (await import('./nodes')).listNodes(options));
  addOlderSpelling(nodes, '--as-of', '--at');

  addCommand(
    nodes,
    'add <name>',
    "Enrol an executor, and print its credential. It can't be shown again.",
  ).action(async (name: string, _: CommonOptions, command: Command) =>
    (await import('./nodes')).addNode(name, command.optsWithGlobals()),
  );
  addCommand(nodes, 'drain <node>', 'Give an executor no new work. What it has runs on.')
    .option('--reason <text>', 'why, for the list and the log')
    .option('--wait', 'return once it has no containers')
    .action(async (node: string, _: DrainOptions, command: Command) =>
      (await import('./nodes')).drainNode(node, command.optsWithGlobals()),
    );
  addCommand(nodes, 'undrain <node>', 'Give an executor work again.').action(
    async (node: string, _: CommonOptions, command: Command) =>
      (await import('./nodes')).undrainNode(node, command.optsWithGlobals()),
  );
  addCommand(
    nodes,
    'revoke <node>',
    'Take its containers from an executor, and never let it join again.',
  ).action(async (node: string, _: CommonOptions, command: Command) =>
    (await import('./nodes')).revokeNode(node, command.optsWithGlobals()),
  );
  addCommand(
    nodes,
    'issuer',
    'Print the public key by which NATS trusts the scheduler to admit executors.',
  ).action(async (_: CommonOptions, command: Command) =>
    (await import('./issuer')).printIssuer(command.optsWithGlobals()),
  );
}
