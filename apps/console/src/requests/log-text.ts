export interface LogLine {
  /** Empty if the line has no timestamp. */
  time: string;
  text: string;
}

/** Terminals' colour and cursor codes, which would only be noise here. */
const ANSI_ESCAPES = new RegExp(`${String.fromCharCode(27)}\\[[0-9;?]*[A-Za-z]`, 'g');

/** The lines of a log file. With `until`, only those that had been written by then. */
export function linesOf(log: string, until = Infinity): LogLine[] {
  const lines: LogLine[] = [];
  for (const line of log ? log.replace(/\n$/, '').split('\n') : []) {
    const [stamp = '', time = ''] = /^(\d{4}-\d\d-\d\dT[\d:.]+Z) /.exec(line) ?? [];
    if (Date.parse(time) > until) break;
    lines.push({ time, text: line.slice(stamp.length).replace(ANSI_ESCAPES, '') });
  }
  return lines;
}
