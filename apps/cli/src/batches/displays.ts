import { say } from '../terminal/output';
import { fitToRows, hasEnded, type StepLine } from './step-lines';

/** Shows a batch's progress on standard error. */
export interface Display {
  show(lines: StepLine[]): void;
  /** Prints a message that stays. */
  say(message: string): void;
  /** After this, nothing more is shown. */
  close(): void;
}

const PLAIN_INTERVAL_MS = 10_000;

const [NO_WRAP, WRAP, ERASE_BELOW] = ['\x1b[?7l', '\x1b[?7h', '\x1b[J'];

/** Redraws a line for each step in place. */
class LiveDisplay implements Display {
  private lines: StepLine[] = [];
  private rowsDrawn = 0;
  private closed = false;

  show(lines: StepLine[]): void {
    this.lines = lines;
    this.draw(lines);
  }

  say(message: string): void {
    this.draw([]);
    say(message);
    this.draw(this.lines);
  }

  close(): void {
    this.draw([]);
    this.closed = true;
  }

  private draw(lines: StepLine[]): void {
    if (this.closed) return;
    // A line that wrapped, or that scrolled off the top, could not be erased.
    const rows = fitToRows(lines, (process.stderr.rows || 24) - 1);
    const up = this.rowsDrawn > 0 ? `\x1b[${this.rowsDrawn}A` : '';
    process.stderr.write(`\r${up}${ERASE_BELOW}${NO_WRAP}${rows.map((row) => `${row}\n`).join('')}${WRAP}`);
    this.rowsDrawn = rows.length;
  }
}

/** For a log file: prints a step's line when it starts, when it ends, and at intervals if it has changed. */
class PlainDisplay implements Display {
  private readonly printed = new Map<string, string>();
  private lines: StepLine[] = [];
  private readonly timer = setInterval(() => this.print(this.lines), PLAIN_INTERVAL_MS);
  private closed = false;

  show(lines: StepLine[]): void {
    this.lines = lines.filter(({ counts }) => counts.waiting < counts.total);
    this.print(this.lines.filter(({ name, counts }) => !this.printed.has(name) || hasEnded(counts)));
  }

  say(message: string): void {
    say(message);
  }

  close(): void {
    clearInterval(this.timer);
    this.closed = true;
  }

  private print(lines: StepLine[]): void {
    if (this.closed) return;
    for (const { name, text } of lines) {
      if (this.printed.get(name) !== text) say(text);
      this.printed.set(name, text);
    }
  }
}

export const openDisplay = (): Display =>
  process.stderr.isTTY && process.env.TERM !== 'dumb' ? new LiveDisplay() : new PlainDisplay();
