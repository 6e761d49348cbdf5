import type { Progress } from '@reprise/client';
import { formatBytes, truncate } from './format';
import { printable } from './output';

const REDRAW_MS = 100;
const BAR_WIDTH = 20;

/** Shows a transfer's progress while `transfer` runs, if standard error is a terminal. */
export async function withProgress<T>(
  label: string,
  total: number,
  transfer: (progress: Progress) => Promise<T>,
): Promise<T> {
  const { stderr } = process;
  if (!stderr.isTTY) return transfer(() => undefined);
  const began = Date.now();
  let done = 0;
  const draw = (): void => {
    const share = total === 0 ? 1 : Math.min(done / total, 1);
    const bar = '#'.repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '-');
    const rate = formatBytes(Math.round((done * 1000) / Math.max(Date.now() - began, 1)));
    const line = `[${bar}] ${Math.floor(share * 100)}% of ${formatBytes(total)}, ${rate}/s  ${printable(label)}`;
    stderr.write(`\r\x1b[K${truncate(line, (stderr.columns || 80) - 1)}`);
  };
  draw();
  const timer = setInterval(draw, REDRAW_MS);
  try {
    return await transfer((bytes) => (done += bytes));
  } finally {
    clearInterval(timer);
    stderr.write('\r\x1b[K');
  }
}
