import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { unavailable } from '@reprise/domain';
import {
  awaitAll,
  Background,
  backoff,
  Logger,
  messageOf,
  Notifier,
  randomText,
  Settings,
  sleep,
  Teardown,
} from '@reprise/platform';
import { ClusterApi } from '../api/cluster-api';
import { quote } from '../api/remote-shell';
import { Helper } from '../helper/helper';
import { connects, CONNECTS_TO_API, keepsConnecting } from '../helper/helper-scripts';
import { PRIVATE } from '../helper/layout';
import { podSpec, type PodIdentity } from '../helper/pod-spec';
import type { Pod } from '../pods/pod';
import { PodSettings } from '../pods/pod-settings';
import { Pods } from '../pods/pods';

const PORT = '8080';
const FIRST_RETRY_MS = 10_000;
const LONGEST_RETRY_MS = 10 * 60_000;

/** `unknown`: the check could not be made, and will be tried again. */
type Verdict = 'enforced' | 'not-enforced' | 'unknown';

/** Finds out whether a pod that is to have no network really has none. A cluster can accept a policy and ignore it. */
@Injectable()
export class Isolation implements OnApplicationBootstrap {
  /** The names of the pods of a check that is under way. */
  readonly probes = new Set<string>();
  /** Undefined until the first check has ended. */
  private verdict: Verdict | undefined;
  private readonly decided = new Notifier();
  private readonly doubted = new Notifier();

  constructor(
    private readonly api: ClusterApi,
    private readonly pods: Pods,
    private readonly podSettings: PodSettings,
    private readonly background: Background,
    private readonly log: Logger,
    private readonly settings: Settings,
  ) {}

  /** Waits for the verdict only briefly: the jobs of an earlier process need a heartbeat within their lease. */
  async onApplicationBootstrap(): Promise<void> {
    this.background.keepRunning('Checking isolation', (signal) => this.keepChecking(signal), {
      probed: false,
    });
    await this.decided.wait(this.pods.names().length > 0 ? 0 : this.settings.leaseMs / 3);
  }

  /** Whether the executor takes jobs that are to have no network. */
  get isOffered(): boolean {
    return this.verdict === 'enforced' || this.podSettings.allowsUnisolated;
  }

  /** Whether a job that is to have no network will have none. Throws `unavailable` if the job may not run here. */
  async isEnforced(signal: AbortSignal): Promise<boolean> {
    if (this.verdict === undefined) await this.decided.wait(undefined, signal);
    signal.throwIfAborted();
    if (!this.isOffered) throw unavailable('The cluster has not been shown to keep a job off the network.');
    return this.verdict === 'enforced';
  }

  /** Whether one pod's NetworkPolicy is in force. It takes hold some time after the pod starts, and can be deleted. */
  async confirm(helper: Helper, signal: AbortSignal): Promise<boolean> {
    if (this.podSettings.isolation !== 'network-policy') return true;
    if ((await helper.text(keepsConnecting(CONNECTS_TO_API), signal)) === '') return true;
    this.verdict = 'unknown';
    this.doubted.notify();
    return this.isEnforced(signal);
  }

  private async keepChecking(signal: AbortSignal): Promise<void> {
    for (let failures = 0; !signal.aborted;) {
      try {
        this.verdict = (await this.check(signal)) ? 'enforced' : 'not-enforced';
        this.logVerdict();
        failures = 0;
      } catch (error) {
        if (signal.aborted) return;
        this.verdict = 'unknown';
        this.log.warn('The isolation of pods could not be checked', { cause: messageOf(error) });
      }
      this.decided.notify();
      if (this.verdict === 'unknown')
        await sleep(backoff(failures++, FIRST_RETRY_MS, LONGEST_RETRY_MS), signal);
      else await this.doubted.wait(undefined, signal);
    }
  }

  /** An ordinary pod must reach a listener, or the failure of an isolated pod to reach it would show nothing. */
  private async check(signal: AbortSignal): Promise<boolean> {
    const teardown = new Teardown();
    try {
      const [listener, control, isolated] = await awaitAll([
        this.startProbe('probe', teardown, signal),
        this.startProbe('probe', teardown, signal),
        this.startProbe('none', teardown, signal),
      ]);
      await listener.helper.text(
        `setsid httpd -p ${PORT} -h ${PRIVATE}/flags >/dev/null 2>&1 || true`,
        signal,
      );
      const reachesListener = connects(quote(listener.pod.latest.status?.podIP ?? ''), PORT);
      const attempts = `for attempt in 1 2 3 4 5; do ${reachesListener} && exit 0; sleep 1; done; echo failed`;
      if ((await control.helper.text(attempts, signal)) !== '')
        throw new Error(`one pod with the label reprise/network=probe cannot reach port ${PORT} of another`);
      return (
        (await isolated.helper.text(keepsConnecting(`${reachesListener} || ${CONNECTS_TO_API}`), signal)) ===
        ''
      );
    } finally {
      await teardown.stop().catch(() => undefined);
    }
  }

  private async startProbe(
    network: PodIdentity['network'],
    teardown: Teardown,
    signal: AbortSignal,
  ): Promise<{ pod: Pod; helper: Helper }> {
    const name = `reprise-probe-${randomText(10)}`;
    this.probes.add(name);
    teardown.defer(() => this.pods.remove(name).finally(() => this.probes.delete(name)));
    const pod = teardown.add(this.pods.handle(name));
    let last: string | undefined;
    const onWait = (cause: string): void => {
      if (cause !== last) this.log.info('The check of isolation waits for a pod', { pod: name, cause });
      last = cause;
    };
    await pod.create(podSpec({ name, owner: this.pods.owner, network }, this.podSettings), onWait, signal);
    await pod.untilStarted(onWait, signal);
    return { pod, helper: teardown.add(new Helper(this.api, pod)) };
  }

  private logVerdict(): void {
    const { isolation, allowsUnisolated } = this.podSettings;
    if (this.verdict === 'enforced') return this.log.info('Pods can be kept off the network', { isolation });
    const consequence = allowsUnisolated
      ? 'Results are reused only for the same user'
      : 'Only jobs that ask for the internet run here. See REPRISE_KUBERNETES_ISOLATION and REPRISE_KUBERNETES_UNISOLATED';
    this.log.warn(`A pod that is to have no network has one. ${consequence}`, { isolation });
  }
}
