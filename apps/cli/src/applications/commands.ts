import type { Command } from 'commander';

export function addApplicationCommands(_program: Command): void {}
