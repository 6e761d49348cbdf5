/**
 * An executor ends a log file with one of these lines if the file lacks some of what the process wrote.
 * Stored logs have them, so their words cannot change.
 */
export const LogNotices = {
  cut: (limit: number): string =>
    `[The rest is left out: this file has reached REPRISE_MAX_LOG_BYTES, which is ${limit}.]\n`,
  gap: '[Lines may be missing: the executor restarted, and the engine keeps only the latest output.]\n',
};

export type LogLoss = { kind: 'cut'; limit: number } | { kind: 'gap' };

const NEWLINE = 0x0a;
const LONGEST_LINE = 200;
const CUT_START = LogNotices.cut(0).replace(/0\.]\n$/, '');
/** A file is cut at the end of a line, but never further than this before its limit. */
const CUT_SLACK = 2 ** 20;

/** A line of a log file without its time. */
const textOf = (line: Buffer): string => line.toString('latin1').replace(/^\S* ?/, '');

function mayBeNotice(line: Buffer): boolean {
  if (line.length > LONGEST_LINE) return false;
  const text = textOf(line);
  return [CUT_START, LogNotices.gap].some((start) => start.startsWith(text) || text.startsWith(start));
}

/** What a file of this size lacks, if its last line is a notice. */
export function lossIn(lastLine: Buffer, fileSize: number): LogLoss | undefined {
  const text = textOf(lastLine);
  if (text === LogNotices.gap) return { kind: 'gap' };
  const limit = parseInt(text.slice(CUT_START.length));
  // Far from the limit, the process has printed this line itself, as when it shows another job's log.
  return text === LogNotices.cut(limit) && fileSize + CUT_SLACK > limit ? { kind: 'cut', limit } : undefined;
}

/**
 * A log file without its closing notice. If there is a notice, `onLoss` gets what it says. The chunks run from
 * `offset`, which is the start of a line, to the end of the file.
 */
export async function* withoutNotice(
  chunks: AsyncIterable<Buffer> | Iterable<Buffer>,
  onLoss: (loss: LogLoss) => void,
  offset = 0,
): AsyncGenerator<Buffer> {
  let held: Buffer = Buffer.alloc(0);
  let [size, atLineStart] = [offset, true];
  for await (const chunk of chunks) {
    size += chunk.length;
    const bytes = held.length > 0 ? Buffer.concat([held, chunk]) : chunk;
    const lastLine = bytes.subarray(0, -1).lastIndexOf(NEWLINE) + 1;
    const hold: boolean = (lastLine > 0 || atLineStart) && mayBeNotice(bytes.subarray(lastLine));
    const ready = bytes.subarray(0, hold ? lastLine : bytes.length);
    held = bytes.subarray(ready.length);
    if (ready.length === 0) continue;
    atLineStart = ready.at(-1) === NEWLINE;
    yield ready;
  }
  const loss = lossIn(held, size);
  if (loss) onLoss(loss);
  else if (held.length > 0) yield held;
}
