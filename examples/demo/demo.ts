// Starts a stack of its own, runs a job on the files of the manual, runs it again, and prints the history.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { ensureShellImage } from '@reprise/local-servers';

const checkout = path.resolve(__dirname, '../../..');
const cli = path.join(checkout, 'dist/apps/cli/src/main.js');
const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'reprise-demo-'));
// The demo's stack is thrown away, so it must not use the servers, keys or folders of any other.
const env = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('REPRISE_'))),
  REPRISE_DATA_DIR: path.join(scratch, 'stack'),
};

const TOP_WORDS = `echo "Reading $(ls /in | wc -l) files"; cat /in/* | tr -cs A-Za-z "\\n" | tr A-Z a-z | grep .... | sort | uniq -c | sort -rn | head -5 > /out/top-words.txt`;

function step(title: string): void {
  console.log(`\n== ${title}`);
}

function reprise(args: string[], { quiet = false } = {}): string {
  if (!quiet)
    console.log(`$ reprise ${args.map((word) => (word.includes(' ') ? `'${word}'` : word)).join(' ')}`);
  const { status, stdout } = spawnSync(process.execPath, [cli, ...args], {
    cwd: scratch,
    env,
    encoding: 'utf8',
    stdio: ['ignore', quiet ? 'pipe' : 1, 1],
  });
  if (status !== 0) throw new Error(`reprise ${args[0]} exited with ${status}`);
  return stdout;
}

async function runSteps(): Promise<void> {
  const dockerUrl =
    /^DOCKER_HOST='?(.*?)'?$/m.exec(
      fs.readFileSync(path.join(env.REPRISE_DATA_DIR, 'client.env'), 'utf8'),
    )?.[1] ?? '';
  const image = await ensureShellImage(dockerUrl, { env, say: (message) => console.log(`demo: ${message}`) });
  fs.cpSync(path.join(checkout, 'docs'), path.join(scratch, 'data'), {
    recursive: true,
    filter: (file) => /(docs|\.md)$/.test(file),
  });
  const run = (output: string): string =>
    reprise([
      'run',
      '--image',
      image,
      '--input',
      './data:/in',
      '--output',
      output,
      '--',
      'sh',
      '-c',
      TOP_WORDS,
    ]);

  step("Run a job: find the commonest words in Reprise's own manual");
  run('./results');
  step('Its output, results/top-words.txt');
  process.stdout.write(fs.readFileSync(path.join(scratch, 'results/top-words.txt')));

  step('Ask for the same again');
  run('./again');
  const [second] = JSON.parse(reprise(['ls', '--json'], { quiet: true })) as {
    uuid: string;
    reused: boolean;
  }[];
  if (!second?.reused) throw new Error('The second run was not reused');

  step('Two requests, one container');
  reprise(['ls']);
  step('The history of the second request');
  reprise(['history', second.uuid]);
}

async function main(): Promise<void> {
  step('Start a stack');
  const stack = spawn(process.execPath, [cli, 'up', '--port', '0', '--json'], {
    env,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const exited = once(stack, 'exit');
  // The stack gets the terminal's Ctrl-C too, and the demo waits for it to stop.
  process.on('SIGINT', () => undefined).on('SIGTERM', () => stack.kill());
  try {
    const [ready] = (await Promise.race([once(stack.stdout, 'data'), exited])) as unknown[];
    const { url } = (Buffer.isBuffer(ready) ? JSON.parse(ready.toString()) : {}) as { url?: string };
    if (!url) throw new Error('The stack did not start');
    console.log(`Reprise is ready at ${url}`);
    await runSteps();
    step('Stop the stack');
  } finally {
    stack.kill();
    await exited;
    fs.rmSync(scratch, { recursive: true, force: true });
  }
}

main().catch((error: Error) => {
  console.error(`demo: ${error.message}`);
  process.exitCode = 1;
});
