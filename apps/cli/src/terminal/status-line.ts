import { truncate } from './format';
import { printable, say } from './output';

/** The time between two lines where standard error is a file or a pipe. */
const LOG_INTERVAL_MS = 10_000;

/** Text that keeps changing. A terminal has it on one line, which is erased at the end. */
export class StatusLine {
  private text = '';
  private saidAt = -Infinity;

  /** Empty text erases the line. */
  show(text: string): void {
    if (text === this.text) return;
    this.text = text;
    const { stderr } = process;
    if (stderr.isTTY) stderr.write(`\r\x1b[K${truncate(printable(text), (stderr.columns || 80) - 1)}`);
    else if (text && performance.now() - this.saidAt >= LOG_INTERVAL_MS) {
      this.saidAt = performance.now();
      say(text);
    }
  }
}
