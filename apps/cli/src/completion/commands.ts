import { Argument, type Command } from 'commander';
import { jsonOption, type CommonOptions } from '../terminal/options';
import { print, printJson } from '../terminal/output';
import { SCRIPTS, type Shell } from './scripts';

const HELP = `
Add one of these lines to the shell's start-up file:
  source <(reprise completion bash)    # ~/.bashrc
  source <(reprise completion zsh)     # ~/.zshrc, after compinit
  reprise completion fish | source     # ~/.config/fish/config.fish`;

export function addCompletionCommands(program: Command): void {
  program
    .command('completion')
    .description('Print the script that completes commands, options and ids in a shell.')
    .addArgument(new Argument('<shell>').choices(Object.keys(SCRIPTS)))
    .addOption(jsonOption())
    .addHelpText('after', HELP)
    .action((shell: Shell, { json }: CommonOptions) =>
      json ? printJson({ shell, script: SCRIPTS[shell] }) : print(SCRIPTS[shell]),
    );

  program
    .command('__complete [words...]', { hidden: true })
    .action(async (words: string[]) => (await import('./complete')).complete(program, words));
}
