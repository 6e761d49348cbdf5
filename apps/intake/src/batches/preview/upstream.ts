import { isFulfilled, member, withoutMiddle, type DependencyReference, type Mount } from '@reprise/domain';
import type { Journal } from '@reprise/event-log';
import { inParallel } from '@reprise/platform';
import type { BatchPreviewItem } from '@reprise/replies';
import type { OutputOf } from '../../mounts/output-mounts';

const CHECKS_AT_ONCE = 16;
const MAX_TARGET_LENGTH = 200;

/** What is known of a request that an entry waits for. */
interface Known {
  localName: string;
  /** Undefined for a request of an earlier batch, whose output is the caller's word. */
  action?: BatchPreviewItem['action'];
  output: string | null;
}

export type Obstacle = Pick<BatchPreviewItem, 'action' | 'reason'>;

/** What one preview knows of the requests that its entries wait for: its own, earlier batches', and real ones. */
export class Upstream {
  private readonly known = new Map<string, Known>();

  /**
   * @param recordedOutputOf Gives the output of a request that exists.
   * @param mayRead Whether the caller may use an output that it has named itself.
   */
  constructor(
    private readonly journal: Journal,
    private readonly recordedOutputOf: OutputOf,
    private readonly mayRead: (hash: string) => Promise<boolean>,
  ) {}

  add(uuid: string, known: Known): void {
    this.known.set(uuid, known);
  }

  /** For the references of an entry that has no obstacle. */
  readonly outputOf: OutputOf = (uuid, field) =>
    this.known.get(uuid)?.output ?? this.recordedOutputOf(uuid, field);

  /** Why an entry with these mounts and references cannot be planned yet, or ever. */
  async obstacleTo(
    mounts: Record<string, Mount>,
    references: DependencyReference[],
  ): Promise<Obstacle | undefined> {
    const blocker = references.find(({ uuid }) => this.known.get(uuid)?.action === 'blocked');
    if (blocker)
      return { action: 'blocked', reason: `it waits for ${this.nameOf(blocker.uuid)}, which would not run` };

    const mounted = references.filter((reference) => reference.mounted);
    const made = new Set<string>();
    await inParallel(mounted, Math.min(mounted.length, CHECKS_AT_ONCE), async ({ uuid }) => {
      if (await this.hasOutput(uuid)) made.add(uuid);
    });
    const missing = mounted.filter(({ uuid }) => !made.has(uuid));
    return missing.length === 0
      ? undefined
      : { action: 'depends', reason: this.describeMissing(mounts, missing) };
  }

  /** Puts local names in place of the UUIDs that this preview has made up. */
  withNames(text: string): string {
    return text.replace(/\w{5}-\w{5}-\w{15}/g, (uuid) => this.nameOf(uuid));
  }

  /** Names the first input that is missing. Only a gathered one names requests, so a step's items share a reason. */
  private describeMissing(mounts: Record<string, Mount>, missing: DependencyReference[]): string {
    const isOf = (target: string, { field }: DependencyReference): boolean =>
      field.startsWith(`${member('mounts', target)}.`);
    const first = missing[0] as DependencyReference;
    const target = Object.keys(mounts).find((each) => isOf(each, first)) as string;
    const input = `the input ${withoutMiddle(target, MAX_TARGET_LENGTH)}`;
    if (mounts[target]?.kind === 'output') return `${input} has yet to be made`;
    const others = missing.filter((reference) => isOf(target, reference)).length - 1;
    return `${input} waits for ${this.nameOf(first.uuid)}${others > 0 ? ` and ${others} more` : ''}`;
  }

  private nameOf(uuid: string): string {
    return this.known.get(uuid)?.localName ?? uuid;
  }

  private async hasOutput(uuid: string): Promise<boolean> {
    const known = this.known.get(uuid);
    if (!known) return isFulfilled(await this.journal.load('request', uuid));
    // Knowing a hash grants nothing, not even the knowledge of what has been computed from it.
    return known.output !== null && (known.action !== undefined || this.mayRead(known.output));
  }
}
