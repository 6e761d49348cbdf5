import { existsSync } from 'node:fs';
import { clientEnvFile } from '../connection/client-env';
import { loginFile } from '../connection/saved-login';
import type { CommonOptions } from '../terminal/options';
import { print, say } from '../terminal/output';
import { ensureInBackground } from './background';
import { dataDirOf, logFile } from './data-dir';
import type { ReadyStack } from './run-stack';

export type UpOptions = CommonOptions & { port?: number; detach?: boolean };

export async function up(options: UpOptions): Promise<void> {
  const dataDir = dataDirOf(options);
  const stack = { dataDir, port: options.port };
  if (!options.detach) {
    const { runStack } = await import('./run-stack');
    return runStack(stack, { say, ready: (ready) => announce(ready, options, ['Ctrl-C stops it.']) });
  }

  const { pid, started, ...ready } = await ensureInBackground(stack);
  const log = started ? logFile(dataDir) : null;
  if (!started) say(`a stack was already running in ${dataDir} (process ${pid})`);
  const howToStop = `"reprise down${options.dataDir === undefined ? '' : ' --data-dir DIR'}" stops it.`;
  announce(ready, options, [...(log ? [`Its log is ${log}`] : []), howToStop], { pid, started, log });
}

function announce({ url, link }: ReadyStack, options: UpOptions, lastLines: string[], moreJson = {}): void {
  const dataDir = dataDirOf(options);
  const file = clientEnvFile(dataDir);
  if (options.dataDir === undefined && !process.env.REPRISE_DATA_DIR && existsSync(loginFile(process.env)))
    say('warning: commands use the stack that you are logged in to. To use this one, run "reprise logout"');
  if (options.json)
    return print(
      JSON.stringify({ url, console_url: link, data_dir: dataDir, client_env: file, ...moreJson }),
    );
  print(
    [
      `Reprise is ready at ${url}`,
      `Its token and addresses are in ${file}`,
      'This link signs you in to its console. It works for an hour, and "reprise console" prints another:',
      `  ${link}`,
      ...lastLines,
    ].join('\n'),
  );
}
