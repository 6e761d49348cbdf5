import { Command } from 'commander';
import { addAccountCommands } from './accounts/commands';
import { addApplicationCommands } from './applications/commands';
import { addCompletionCommands } from './completion/commands';
import { addLoginCommands } from './connection/commands';
import { addConsoleCommands } from './console/commands';
import { addDoctorCommand } from './doctor/commands';
import { addFileCommands } from './files/commands';
import { addHistoryCommands } from './history/commands';
import { addSimulateCommand } from './simulation/commands';
import { addInsightCommands } from './insight/commands';
import { addListCommand } from './listing/commands';
import { addNodeCommands } from './nodes/commands';
import { addBatchCommands } from './pipelines/batch-commands';
import { addPipelineCommands } from './pipelines/commands';
import { addPublishingCommands } from './publishing/commands';
import { addRegistryCommands } from './registries/commands';
import { addRequestCommands } from './requests/commands';
import { addStackCommands } from './stack/commands';
import { addStorageCommands } from './storage/commands';
import { addToolCommands } from './tools/commands';
import { groupHelp } from './help';
import { explainForeignSpellings } from './terminal/foreign-spellings';

/** Declares every command. A command's own code is loaded only when it runs. */
export function createProgram(): Command {
  const program = new Command('reprise')
    .description('Run a container once, reuse the result, and replay everything that happened.')
    .enablePositionalOptions()
    .showHelpAfterError('(add --help for the options)')
    .exitOverride();

  for (const add of [
    addStackCommands,
    addDoctorCommand,
    addLoginCommands,
    addCompletionCommands,
    addConsoleCommands,
    addRequestCommands,
    addPipelineCommands,
    addBatchCommands,
    addListCommand,
    addFileCommands,
    addHistoryCommands,
    addSimulateCommand,
    addStorageCommands,
    addPublishingCommands,
    addApplicationCommands,
    addToolCommands,
    addInsightCommands,
    addNodeCommands,
    addAccountCommands,
    addRegistryCommands,
  ])
    add(program);

  explainForeignSpellings(program);
  groupHelp(program);
  return program;
}
