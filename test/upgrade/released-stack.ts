import { afterAll, beforeAll } from 'vitest';
import { CLI } from '../support/processes';
import { releasedCli } from '../support/released';
import { Stack } from '../support/stack';

/** The released `reprise up`, with its MongoDB and its NATS in its data directory, for the tests of one file. */
export function useReleasedStack(env) {
  const stack = new Stack({ REPRISE_MONGODB_URL: '', ...env });
  beforeAll(async () => {
    stack.cli = await releasedCli();
    await stack.start();
  });
  afterAll(async () => {
    await stack.stop();
    if (process.env.TEST_STACK_LOG) console.error(stack.process.output.stderr);
  });
  return stack;
}

/** Stops the released program, and starts today's on the same data directory and port. */
export const upgrade = (stack) => stack.restart('SIGTERM', () => (stack.cli = CLI));
