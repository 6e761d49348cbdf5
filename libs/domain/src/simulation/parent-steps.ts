import type { ArrivedRequest, RecordedContainer, RecordedRequest } from './workload';

/** Something that a parent did, `delay` after its last step and the ends of the children in `after`. */
export interface ParentStep {
  after: RecordedRequest[];
  delay: number;
  /** The request that it made. In the last step it ended instead. */
  child?: ArrivedRequest;
}

/**
 * The log does not say what a parent waited for. So each of its steps is taken to have waited for the children that
 * had finished by then. `runTime` is how long the parent ran, with its waits.
 */
export function stepsOf({ children = [], run }: RecordedContainer, runTime: number): ParentStep[] {
  const finishOf = ({ finishedAt = Infinity }: RecordedRequest): number => finishedAt;
  const unfinished = children
    .filter((child) => finishOf(child) < Infinity)
    .sort((a, b) => finishOf(b) - finishOf(a));
  const startedAt = run?.startedAt ?? run?.from ?? 0;
  let last = startedAt;
  const stepAt = (at: number, child?: ArrivedRequest): ParentStep => {
    const after: RecordedRequest[] = [];
    for (let next; (next = unfinished.at(-1)) && finishOf(next) < at; unfinished.pop()) {
      after.push(next);
      last = Math.max(last, finishOf(next));
    }
    const delay = Math.max(at - last, 0);
    last = at;
    return { after, delay, child };
  };
  return [...children.map((child) => stepAt(child.arrivedAt, child)), stepAt(startedAt + runTime)];
}
