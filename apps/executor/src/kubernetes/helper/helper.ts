import { buffer } from 'node:stream/consumers';
import { backoff, sleep } from '@reprise/platform';
import { KeyedMutex } from '../../concurrency/keyed-mutex';
import type { ClusterApi } from '../api/cluster-api';
import { ConnectionLost, RemoteShell, ScriptFailed } from '../api/remote-shell';
import type { Pod } from '../pods/pod';
import { HELPER } from '../pods/pod-state';
import { REPLACE_SESSION } from './helper-scripts';

/** A job goes on through an outage of the API server, or of the way to its node, for this long. */
const GIVE_UP_AFTER_MS = 15 * 60_000;
const MAX_PAUSE_MS = 5000;
/** How long the watch gets to say why a pod has stopped answering. */
const EXPLANATION_MS = 1000;

/** The executor's way into a pod: a shell in its helper container, which is opened again if the connection is lost. */
export class Helper {
  private shell: RemoteShell | undefined;
  private readonly turns = new KeyedMutex();

  constructor(
    private readonly api: ClusterApi,
    private readonly pod: Pod,
  ) {}

  /** Gives a script's output. The script may run more than once. */
  async text(script: string, signal?: AbortSignal): Promise<string> {
    return (await this.use((shell) => shell.run(script, { output: buffer }), signal)).toString();
  }

  /** Runs `step`, and again after each lost connection. Once the pod is lost or `signal` aborts, throws the reason. */
  use<T>(step: (shell: RemoteShell) => Promise<T>, signal?: AbortSignal): Promise<T> {
    return this.turns.run('', async () => {
      const ended = new AbortController();
      const done = new AbortController();
      for (const source of signal ? [this.pod.lost, signal] : [this.pod.lost]) {
        source.throwIfAborted();
        source.addEventListener('abort', () => ended.abort(source.reason), { signal: done.signal });
      }
      ended.signal.addEventListener('abort', () => this.disconnect());
      return this.persist(step, ended.signal).finally(() => done.abort());
    });
  }

  stop(): Promise<void> {
    this.disconnect();
    return Promise.resolve();
  }

  private async persist<T>(step: (shell: RemoteShell) => Promise<T>, signal: AbortSignal): Promise<T> {
    let deadline: number | undefined;
    for (let failures = 0; ; failures++) {
      try {
        return await step(this.shell ?? (await this.connect(signal)));
      } catch (error) {
        if (error instanceof ScriptFailed) await sleep(EXPLANATION_MS, signal);
        else this.disconnect();
        signal.throwIfAborted();
        if (!(error instanceof ConnectionLost)) throw error;
        deadline ??= Date.now() + GIVE_UP_AFTER_MS;
        if (/response: 403/.test(error.message))
          throw new Error('The executor may not exec into its pod: it needs get and create on pods/exec.');
        if (Date.now() > deadline) throw new Error(`Its pod cannot be reached: ${error.message}.`);
        await sleep(backoff(failures, 100, MAX_PAUSE_MS), signal);
        signal.throwIfAborted();
      }
    }
  }

  private async connect(signal: AbortSignal): Promise<RemoteShell> {
    const shell = (this.shell = await RemoteShell.open(this.api, this.pod.name, HELPER, signal));
    signal.throwIfAborted();
    await shell.run(REPLACE_SESSION, { output: buffer });
    return shell;
  }

  private disconnect(): void {
    this.shell?.close();
    this.shell = undefined;
  }
}
