import { setMaxListeners } from 'node:events';
import type { V1Pod } from '@kubernetes/client-node';
import { unavailable } from '@reprise/domain';
import { backoff, messageOf, Notifier, sleep } from '@reprise/platform';
import { isOutage, statusOf, type ClusterApi } from '../api/cluster-api';
import type { ListListener, WatchedList } from '../api/watched-list';
import type { PodSettings } from './pod-settings';
import { waitOf, whyLost } from './pod-state';

const MAX_CREATE_PAUSE_MS = 10_000;
const RECHECK_MS = 1000;
/** An ordinary start is not reported unless it takes longer than this, because each report is an event. */
const QUIET_MS = 15_000;
/** A pod that has a node may be pulling a large image, and gets this long to start. */
const START_MS = 60 * 60_000;
/** How long after its grace period a pod that this executor deleted is given up. */
const DELETION_MARGIN_MS = 5000;

/** Is told what a pod waits for, in a sentence. */
type OnWait = (sentence: string) => void;

/** One pod, followed through the executor's watch until `stop`. */
export class Pod {
  /** Set by `create` or `find`. */
  latest!: V1Pod;
  /** This executor has asked for the pod's end, so that is no fault. */
  isStopping = false;
  /** Notified when the pod's state changes. */
  readonly changes = new Notifier();
  private readonly ending = new AbortController();
  /** Aborts when the pod is of no more use. The reason is an error that says why. */
  readonly lost = this.ending.signal;
  private readonly createdAt = Date.now();
  private unsubscribe: (() => void) | undefined;

  constructor(
    readonly name: string,
    private readonly api: ClusterApi,
    private readonly pods: WatchedList<V1Pod>,
    private readonly settings: PodSettings,
  ) {
    setMaxListeners(0, this.lost);
  }

  /** Waits through an outage or a full quota. If that takes too long, throws an `unavailable` refusal. */
  async create(body: V1Pod, onWait: OnWait, signal: AbortSignal): Promise<void> {
    for (let failures = 0; ; failures++) {
      signal.throwIfAborted();
      try {
        return this.follow(
          await this.api.call((core, namespace) => core.createNamespacedPod({ namespace, body })),
        );
      } catch (error) {
        const isOverQuota =
          statusOf(error) === 403 && /exceeded quota|quota.*unknown|unknown.*quota/.test(messageOf(error));
        if (!isOverQuota && !isOutage(error) && statusOf(error) !== 409) throw error;
        // An earlier process made a pod of this name, or the reply to an earlier call was lost.
        if (messageOf(error).includes('already exists'))
          await deletePod(this.api, this.name, 1).catch(() => undefined);
        const sentence = `Its pod cannot be created yet: ${messageOf(error)}.`;
        this.giveUpAfter(this.settings.pendingMs, sentence);
        onWait(sentence);
        await sleep(backoff(failures, 250, MAX_CREATE_PAUSE_MS), signal);
      }
    }
  }

  /** In place of `create`, for a pod that an earlier process made. False if it is gone. */
  find(): boolean {
    const found = this.pods.get(this.name);
    if (found) this.follow(found);
    return found !== undefined;
  }

  /**
   * Waits until every container has started. Throws an `unavailable` refusal if no node is found in time.
   * @param isFinal Whether a failure to start a container would only recur.
   */
  async untilStarted(
    onWait: OnWait,
    signal: AbortSignal,
    isFinal = (_sentence: string): boolean => false,
  ): Promise<void> {
    let failing: { since: number; cause: string } | undefined;
    for (;;) {
      signal.throwIfAborted();
      this.lost.throwIfAborted();
      const wait = waitOf(this.latest);
      if (!wait) return;
      if (wait.kind === 'failure') {
        failing ??= { since: Date.now(), cause: wait.sentence };
        // Older kubelets give the cause of a failed pull only until they back off.
        const sentence = /Back-off pulling image "[^"]*"\.$/.test(wait.sentence)
          ? failing.cause
          : wait.sentence;
        failing.cause = sentence;
        if (isFinal(sentence) || Date.now() - failing.since >= this.settings.pullMs)
          throw new Error(sentence);
        onWait(sentence);
      } else {
        this.giveUpAfter(this.settings.pendingMs + (wait.kind === 'node' ? 0 : START_MS), wait.sentence);
        if (wait.kind === 'node' ? hasSchedulerSpoken(this.latest) : Date.now() - this.createdAt > QUIET_MS)
          onWait(wait.sentence);
      }
      await this.changes.wait(RECHECK_MS, signal);
    }
  }

  /** The node signals the containers, and kills them after `graceSeconds`. */
  async delete(graceSeconds: number): Promise<void> {
    this.isStopping = true;
    const giveUp = (): void => this.lose('Its pod was stopped.');
    setTimeout(giveUp, graceSeconds * 1000 + DELETION_MARGIN_MS).unref();
    await deletePod(this.api, this.name, graceSeconds);
  }

  stop(): Promise<void> {
    this.unsubscribe?.();
    this.lose('Its pod is no longer followed.');
    return Promise.resolve();
  }

  private giveUpAfter(limitMs: number, sentence: string): void {
    if (Date.now() - this.createdAt >= limitMs)
      throw unavailable(`${sentence} It waited for ${limitMs / 1000} seconds.`);
  }

  private follow(pod: V1Pod): void {
    this.latest = pod;
    this.unsubscribe = this.pods.subscribe(this.name, this.onEvent);
    // The watch may be ahead of the reply that gave this state.
    const watched = this.pods.get(this.name);
    this.update(watched && this.isSame(watched) ? watched : pod);
  }

  private readonly onEvent: ListListener<V1Pod> = (event) => {
    if (event.type !== 'listed') {
      if (this.isSame(event.object)) this.update(event.object, event.type === 'deleted');
      return;
    }
    const listed = this.pods.get(this.name);
    if (listed && this.isSame(listed)) this.update(listed);
    else void this.confirmAbsence();
  };

  /** A list that lacks the pod may be older than the pod. */
  private async confirmAbsence(): Promise<void> {
    for (let failures = 0; !this.lost.aborted; await sleep(backoff(failures++), this.lost)) {
      try {
        const found = await this.api.ifPresent((core, namespace) =>
          core.readNamespacedPod({ namespace, name: this.name }),
        );
        if (!found || !this.isSame(found)) this.update(this.latest, true);
        return;
      } catch {
        // The watch reports the same outage.
      }
    }
  }

  private isSame(pod: V1Pod): boolean {
    return pod.metadata?.uid === this.latest.metadata?.uid;
  }

  private update(pod: V1Pod, isGone = false): void {
    this.latest = pod;
    // A pod that is being stopped still has a log to give.
    const why = this.isStopping && !isGone ? undefined : whyLost(pod, isGone);
    if (why) this.lose(why);
    this.changes.notify();
  }

  private lose(why: string): void {
    this.ending.abort(new Error(why));
    this.changes.notify();
  }
}

const hasSchedulerSpoken = ({ status }: V1Pod): boolean => Boolean(status?.conditions?.length);

export async function deletePod(api: ClusterApi, name: string, gracePeriodSeconds: number): Promise<void> {
  await api.ifPresent((core, namespace) => core.deleteNamespacedPod({ namespace, name, gracePeriodSeconds }));
}
