const NEWLINE = 0x0a;
/** A longer line is passed on in pieces, so that no line is held whole. */
const MAX_LINE_BYTES = 2 ** 16;

interface Line {
  time: string;
  bytes: Buffer;
}

async function* linesOf(chunks: AsyncIterable<Buffer>): AsyncGenerator<Line, undefined> {
  let [rest, time, atLineStart]: [Buffer, string, boolean] = [Buffer.alloc(0), '', true];
  const take = (length: number): Line => {
    const bytes = rest.subarray(0, length);
    if (atLineStart) time = bytes.toString('latin1', 0, Math.max(bytes.indexOf(' '), 0));
    [rest, atLineStart] = [rest.subarray(length), bytes.at(-1) === NEWLINE];
    return { time, bytes };
  };
  for await (const chunk of chunks) {
    rest = Buffer.concat([rest, chunk]);
    for (let end = rest.indexOf(NEWLINE); end >= 0; end = rest.indexOf(NEWLINE)) yield take(end + 1);
    if (rest.length > MAX_LINE_BYTES) yield take(rest.length);
  }
  if (rest.length > 0) yield take(rest.length);
  if (!atLineStart) yield { time, bytes: Buffer.from('\n') };
}

/**
 * Merges log files whose lines start with their time, as Zoe sends them, in the order of those times. Files
 * that are `live` cannot wait for each other, so their lines are sent as they arrive.
 */
export async function* interleaved(files: AsyncIterable<Buffer>[], live: boolean): AsyncGenerator<Buffer> {
  const readers = files.map(linesOf);
  const heads = new Map<AsyncGenerator<Line, undefined>, Line>();
  const waiting = new Set<AsyncGenerator<Line, undefined>>();
  let failure: Error | undefined;
  let wake = (): void => undefined;
  const advance = (reader: AsyncGenerator<Line, undefined>): void => {
    heads.delete(reader);
    waiting.add(reader);
    void reader
      .next()
      .then(
        ({ value }) => value && heads.set(reader, value),
        (error: Error) => (failure = error),
      )
      .finally(() => {
        waiting.delete(reader);
        wake();
      });
  };

  readers.forEach(advance);
  try {
    for (;;) {
      if (failure) throw failure;
      const [first] = [...heads].sort(([, a], [, b]) => (a.time < b.time ? -1 : Number(a.time > b.time)));
      if (waiting.size > 0 && !(live && first)) await new Promise<void>((resolve) => (wake = resolve));
      else if (!first) return;
      else {
        yield first[1].bytes;
        advance(first[0]);
      }
    }
  } finally {
    for (const reader of readers) reader.return(undefined).catch(() => undefined);
  }
}
