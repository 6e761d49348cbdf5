// Starts a stack of its own, and shows reuse on a copy of the manual: first of one job, and then in a pipeline.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import type { BatchRequest } from '@reprise/client';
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

function makeImage(): Promise<string> {
  const dockerUrl =
    /^DOCKER_HOST='?(.*?)'?$/m.exec(
      fs.readFileSync(path.join(env.REPRISE_DATA_DIR, 'client.env'), 'utf8'),
    )?.[1] ?? '';
  return ensureShellImage(dockerUrl, { env, say: (message) => console.log(`demo: ${message}`) });
}

function copyFiles(): void {
  const copy = (folder: string, filter?: (file: string) => boolean): void =>
    fs.cpSync(path.join(checkout, folder), path.join(scratch, folder), { recursive: true, filter });
  copy('docs', (file) => /(docs|\.md)$/.test(file));
  copy('examples/pipeline');
}

function showJob(image: string): void {
  const run = (output: string): string =>
    reprise([
      'run',
      '--image',
      image,
      '--input',
      './docs:/in',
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

function showPipeline(): void {
  const submit = (...options: string[]): string =>
    reprise(['submit', 'examples/pipeline/pipeline.yaml', '--output', './manual', ...options]);
  const showSettings = (pattern: RegExp): void => {
    const lines = fs.readFileSync(path.join(scratch, 'manual/index/settings.txt'), 'utf8').split('\n');
    for (const line of lines) if (pattern.test(line)) console.log(line);
  };

  step('Run a pipeline: a job for each page of the manual, and one that gathers them into an index');
  submit();
  step('Part of its output, manual/index/settings.txt');
  showSettings(/^REPRISE_USER_/);

  step('Add a sentence to docs/cli.md, and ask what would run');
  fs.appendFileSync(
    path.join(scratch, 'docs/cli.md'),
    '\nEach command counts towards `REPRISE_USER_RATE`.\n',
  );
  submit('--dry-run');
  step('Submit it again');
  submit();
  showSettings(/^REPRISE_USER_RATE:/);

  const latest = reprise(['batch', 'ls', '--quiet', '--limit', '1'], { quiet: true }).trim();
  const jobs = JSON.parse(reprise(['batch', 'jobs', latest, '--json'], { quiet: true })) as BatchRequest[];
  const ran = jobs.filter(({ reused }) => !reused).map((job) => job.local_name);
  if (ran.length !== 2) throw new Error(`Two jobs should have run, but these did: ${ran.join(', ')}`);
  step(`Only two of the ${jobs.length} jobs ran: ${ran.join(' and ')}`);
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
    copyFiles();
    showJob(await makeImage());
    showPipeline();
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
