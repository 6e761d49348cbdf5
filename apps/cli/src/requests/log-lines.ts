const [NEWLINE, SPACE] = [0x0a, 0x20];

type Chunks = AsyncIterable<Buffer> | Iterable<Buffer>;

/** The bytes that the process wrote: a log file without the time and the space that start each line. */
export async function* withoutTimes(chunks: Chunks): AsyncGenerator<Buffer> {
  let inTime = true;
  for await (const chunk of chunks) {
    const kept: Buffer[] = [];
    for (let start = 0; start < chunk.length;) {
      const found = chunk.indexOf(inTime ? SPACE : NEWLINE, start);
      const end = found < 0 ? chunk.length : found + 1;
      if (!inTime) kept.push(chunk.subarray(start, end));
      if (found >= 0) inTime = !inTime;
      start = end;
    }
    yield Buffer.concat(kept);
  }
}

export async function* entriesOf(chunks: Chunks): AsyncGenerator<{ time: string; text: string }> {
  const decoder = new TextDecoder();
  const entry = (line: string): { time: string; text: string } => ({
    time: line.slice(0, line.indexOf(' ')),
    text: line.slice(line.indexOf(' ') + 1),
  });
  let rest = '';
  for await (const chunk of chunks) {
    const lines = (rest + decoder.decode(chunk, { stream: true })).split('\n');
    rest = lines.pop() ?? '';
    yield* lines.map(entry);
  }
  if (rest) yield entry(rest);
}
