import type { Command } from 'commander';
import { addCommand } from '../terminal/options';
import type { SubmitOptions } from './submit';

const HELP = `
The file is YAML or JSON, and its paths are relative to it:

  image: debian:12
  steps:
    count:
      inputs:
        /in/text: { each: ./texts/*.txt }   # one job for each match
      run: wc -w </in/text >/out/words
    total:
      inputs:
        /counts: { step: count }            # a folder for each of those jobs
      run: cat /counts/*/words >/out/all

Submitting again runs only what a change reaches. Ctrl-C cancels the pipeline. Reprise exits with 1
if a job failed, and with 125 if it could not run the pipeline or deliver its results.

Example:
  reprise submit pipeline.yaml --output ./results`;

export function addPipelineCommands(program: Command): void {
  addCommand(program, 'submit <file>', 'Run a pipeline of many steps over many files.')
    .option('-o, --output <dir>', 'download the steps that no other step mounts into this folder')
    .option('--name <name>', "the batch's name (default: the name in the file, or else of the file)")
    .option('--dry-run', 'say what would be reused and what would run, and start nothing')
    .option('-d, --detach', "print the batch's UUID and return at once")
    .addHelpText('after', HELP)
    .action(async (file: string, options: SubmitOptions) => (await import('./submit')).submit(file, options));
}
