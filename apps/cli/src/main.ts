#!/usr/bin/env node
import { CommanderError } from 'commander';
import { codeOf, messageOf } from '@reprise/platform';
import { createProgram } from './program';
import { BROKEN_PIPE, stopCommand } from './terminal/interruption';
import { printable, say } from './terminal/output';
import { packageVersion } from './terminal/version';

/** These exit with a code for their jobs, so their own failures get one that containers rarely use. */
const FAILURE = ['run', 'submit', 'wait'].includes(process.argv[2] ?? '') ? 125 : 1;

const program = createProgram().version(packageVersion());

for (const [name, stream] of Object.entries({ output: process.stdout, error: process.stderr })) {
  stream.on('error', (error) => {
    // A reader such as `head` has closed the pipe. Print nothing, but exit non-zero, because output was lost.
    const pipeClosed = codeOf(error) === 'EPIPE' || codeOf(error) === 'ECONNRESET';
    if (!pipeClosed && name === 'output') say(`cannot write to standard output: ${messageOf(error)}`);
    stopCommand(pipeClosed ? BROKEN_PIPE : FAILURE);
  });
}

program.parseAsync().catch((error: unknown) => {
  if (error instanceof CommanderError) process.exit(error.exitCode && FAILURE);
  const message = messageOf(error);
  const options = process.argv.slice(0, process.argv.includes('--') ? process.argv.indexOf('--') : undefined);
  if (options.includes('--json')) process.stdout.write(`${JSON.stringify({ errors: [message] })}\n`);
  process.stderr.write(`reprise: ${message.split('\n').map(printable).join('\n')}\n`, () =>
    process.exit(FAILURE),
  );
});
