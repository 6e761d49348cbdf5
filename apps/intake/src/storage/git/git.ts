import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { codeOf, type Environment } from '@reprise/platform';

const MAX_OUTPUT_BYTES = 64 * 2 ** 20;
const MAX_ERROR_LENGTH = 2000;

/** What git, and the programs that it starts, need to reach a server. No setting of Reprise's is among them. */
const PASSED_ON =
  /^(PATH|HOME|TMPDIR|SSH_AUTH_SOCK|GIT_SSH_COMMAND|GIT_SSL_CAINFO|SSL_CERT_(FILE|DIR)|(https?|all|no)_proxy)$/i;

const CONFIG = [
  // A redirect could lead off the allow-list.
  'http.followRedirects=false',
  'core.hooksPath=/dev/null',
  'gc.autoDetach=false',
  'maintenance.autoDetach=false',
].flatMap((setting) => ['-c', setting]);

/** Git failed, or went past a limit. The message can be shown to a user. */
export class GitFailure extends Error {}

export interface GitOptions {
  env: Environment;
  /** The operator's configuration file. The user's and the system's are not read. */
  config: string | undefined;
  /** The only transport that git may use. */
  transport: string;
  seconds: number;
  signal: AbortSignal;
}

/** Runs git on one bare repository: with no shell, no terminal, no prompt, and a time limit. */
export class Git {
  constructor(
    readonly folder: string,
    private readonly options: GitOptions,
  ) {}

  async text(args: string[]): Promise<string> {
    return (await this.bytes(args)).toString().trim();
  }

  async bytes(args: string[], input?: string): Promise<Buffer> {
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of this.stream(args, input)) {
      if ((size += chunk.length) > MAX_OUTPUT_BYTES)
        throw new GitFailure(`git ${args[0]} listed more than 64 MiB`);
      chunks.push(chunk);
    }
    return Buffer.concat(chunks);
  }

  async *stream(args: string[], input = ''): AsyncGenerator<Buffer> {
    const { seconds, signal } = this.options;
    signal.throwIfAborted();
    // A session of its own has no terminal for ssh to ask on, and can be ended with all its helpers.
    const child = spawn('git', [...CONFIG, `--git-dir=${this.folder}`, ...args], {
      env: this.environment(),
      detached: true,
    });
    await once(child, 'spawn').catch((error: unknown) => {
      throw codeOf(error) === 'ENOENT' ? new GitFailure('git is not installed where intake runs') : error;
    });
    let [errors, late, closed] = ['', false, false];
    const ended = once(child, 'close').finally(() => (closed = true));
    const end = (): void => {
      try {
        if (!closed) process.kill(-(child.pid as number), 'SIGKILL');
      } catch {
        // The process has just exited by itself.
      }
    };
    const timer = setTimeout(() => ((late = true), end()), seconds * 1000);
    signal.addEventListener('abort', end);
    child.stderr.setEncoding('utf8').on('data', (text: string) => {
      if (errors.length < MAX_ERROR_LENGTH) errors += text;
    });
    child.stdin.on('error', () => undefined).end(input);
    try {
      yield* child.stdout as AsyncIterable<Buffer>;
      await ended;
      signal.throwIfAborted();
      if (late)
        throw new GitFailure(`git ${args[0]} took more than ${seconds} s, which is REPRISE_GIT_SECONDS`);
      if (child.exitCode !== 0) throw new GitFailure(this.explain(errors) || `git ${args[0]} failed`);
    } finally {
      clearTimeout(timer);
      signal.removeEventListener('abort', end);
      end();
    }
  }

  private environment(): Environment {
    const { env, config = '/dev/null', transport } = this.options;
    return {
      ...Object.fromEntries(Object.entries(env).filter(([name]) => PASSED_ON.test(name))),
      LC_ALL: 'C',
      GIT_CONFIG_NOSYSTEM: '1',
      GIT_CONFIG_GLOBAL: config,
      GIT_ALLOW_PROTOCOL: transport,
      GIT_TERMINAL_PROMPT: '0',
      GIT_NO_REPLACE_OBJECTS: '1',
      SSH_ASKPASS_REQUIRE: 'never',
    };
  }

  /** The operator's configuration may have put credentials into a URL. */
  private explain(errors: string): string {
    const lines = errors
      .replace(/\/\/[^/\s]*@/g, '//')
      .replaceAll(this.folder, '.')
      .split(/[\r\n]+/);
    const cause = lines.find((line) => /^(fatal|error|ssh): /.test(line)) ?? lines[0] ?? '';
    return cause.replace(/^(fatal|error): /, '').slice(0, 300);
  }
}
