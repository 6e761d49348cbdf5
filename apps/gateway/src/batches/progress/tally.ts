import { REQUEST_STAGES, type BatchEntry, type RequestStage, type StageCounts } from '@reprise/domain';

export const noCounts = (): StageCounts =>
  Object.fromEntries(REQUEST_STAGES.map((stage) => [stage, 0])) as StageCounts;

/** The stage of each of one batch's entries, and the counts of each group. An entry takes three bytes. */
export class Tally {
  readonly size: number;
  /** In the order of their first entries. Null stands for the entries that have no group. */
  readonly groups: { name: string | null; counts: StageCounts }[];
  private readonly groupIndexes: Uint16Array;
  private readonly stageIndexes: Uint8Array;

  /** Every entry starts as `waiting`. */
  constructor(entries: BatchEntry[]) {
    const names = [...new Set(entries.map(({ group }) => group))];
    const indexes = new Map(names.map((name, index) => [name, index]));
    this.size = entries.length;
    this.groups = names.map((name) => ({ name, counts: noCounts() }));
    this.groupIndexes = Uint16Array.from(entries, ({ group }) => indexes.get(group) as number);
    this.stageIndexes = new Uint8Array(this.size).fill(REQUEST_STAGES.indexOf('waiting'));
    for (const index of entries.keys()) this.groupAt(index).counts.waiting++;
  }

  groupAt(index: number): Tally['groups'][number] {
    return this.groups[this.groupIndexes[index] as number] as Tally['groups'][number];
  }

  stageAt(index: number): RequestStage {
    return REQUEST_STAGES[this.stageIndexes[index] as number] as RequestStage;
  }

  set(index: number, stage: RequestStage): void {
    const { counts } = this.groupAt(index);
    counts[this.stageAt(index)]--;
    counts[stage]++;
    this.stageIndexes[index] = REQUEST_STAGES.indexOf(stage);
  }
}
