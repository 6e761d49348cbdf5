import type { Api } from '@reprise/client';
import type { Progress } from '@reprise/history';

/** Redraws one line on standard error, if that is a terminal. Empty text clears it. */
export function showStatus(text: string): void {
  if (process.stderr.isTTY) process.stderr.write(`\r\x1b[K${text}`);
}

export function showProgress(doing: string, { position, head }: Progress): void {
  showStatus(`${doing}: event ${position} of ${head} (${Math.floor((100 * position) / Math.max(head, 1))}%)`);
}

/** Starts a long operation on the gateway. Passes each progress report to `onReport`, and returns the final report. */
export async function runLongOperation<Report extends object, Last>(
  { http }: Api,
  path: string,
  call: { query?: Record<string, unknown>; json?: unknown },
  onReport: (report: Report) => void,
): Promise<Last> {
  try {
    for await (const line of http.lines(path, { method: 'POST', ...call })) {
      const report = JSON.parse(line) as Report & { done?: boolean; errors?: string[] };
      if (report.errors) throw new Error(report.errors.join('; '));
      if (report.done) return report as unknown as Last;
      onReport(report);
    }
  } finally {
    showStatus('');
  }
  throw new Error('The gateway stopped before it had finished.');
}
