import { StringDecoder } from 'node:string_decoder';

const [NEWLINE, SPACE] = [0x0a, 0x20];

type Chunks = AsyncIterable<Buffer> | Iterable<Buffer>;

/** The bytes that the process wrote: a log file without the time and the space that start each line. */
export async function* withoutTimestamps(chunks: Chunks): AsyncGenerator<Buffer> {
  let inTimestamp = true;
  for await (const chunk of chunks) {
    const kept: Buffer[] = [];
    for (let start = 0; start < chunk.length;) {
      const found = chunk.indexOf(inTimestamp ? SPACE : NEWLINE, start);
      const end = found < 0 ? chunk.length : found + 1;
      if (!inTimestamp) kept.push(chunk.subarray(start, end));
      if (found >= 0) inTimestamp = !inTimestamp;
      start = end;
    }
    yield Buffer.concat(kept);
  }
}

/** A log file's lines. With `latin1`, a character stands for one byte, so that any bytes can be written back. */
export async function* entriesOf(
  chunks: Chunks,
  encoding: 'utf8' | 'latin1' = 'utf8',
): AsyncGenerator<{ time: string; text: string }> {
  const decoder = new StringDecoder(encoding);
  const entry = (line: string): { time: string; text: string } => ({
    time: line.slice(0, line.indexOf(' ')),
    text: line.slice(line.indexOf(' ') + 1),
  });
  let rest = '';
  for await (const chunk of chunks) {
    const lines = decoder.write(chunk).split('\n');
    lines[0] = rest + (lines[0] ?? '');
    rest = lines.pop() ?? '';
    yield* lines.map(entry);
  }
  rest += decoder.end();
  if (rest) yield entry(rest);
}
