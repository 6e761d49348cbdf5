import type { Level } from '@reprise/replies';

const rounded = (value: number): number => Math.max(Number(value.toFixed(4)), 0);

/** A stretch of time in equal steps. Times are in milliseconds. */
export interface Span {
  start: number;
  end: number;
  steps: number;
}

/** How many steps after the start a time lies, kept within the span. */
const stepsInto = ({ start, end, steps }: Span, time: number): number =>
  Math.min(Math.max((time - start) / (end - start), 0), 1) * steps;

/** Sums the amounts that fall in each step. */
export class Counter {
  private readonly sums: Float64Array;

  constructor(private readonly span: Span) {
    this.sums = new Float64Array(span.steps);
  }

  add(time: number, amount = 1): void {
    const step = Math.min(Math.floor(stepsInto(this.span, time)), this.span.steps - 1);
    this.sums[step] = (this.sums[step] ?? 0) + amount;
  }

  read(): number[] {
    return Array.from(this.sums, rounded);
  }
}

/** Sums amounts that last for a time. It gives each step's mean, as samples would miss work shorter than a step. */
export class Gauge {
  /** By how much each step's mean exceeds the one before. */
  private readonly rises: Float64Array;
  private last = 0;

  constructor(private readonly span: Span) {
    this.rises = new Float64Array(span.steps + 2);
  }

  /** `to` is Infinity for work that has not ended. */
  add(from: number, to: number, amount = 1): void {
    this.change(from, amount);
    this.change(to, -amount);
  }

  read(): Level {
    let mean = 0;
    const means = Array.from(this.rises.subarray(0, this.span.steps), (rise) => rounded((mean += rise)));
    return { means, last: rounded(this.last) };
  }

  private change(time: number, by: number): void {
    if (time > this.span.end) return;
    const place = stepsInto(this.span, time);
    const step = Math.floor(place);
    this.rises[step] = (this.rises[step] ?? 0) + by * (step + 1 - place);
    this.rises[step + 1] = (this.rises[step + 1] ?? 0) + by * (place - step);
    this.last += by;
  }
}
