const HEADER = 8;

export interface Frame {
  stream: 'stdout' | 'stderr';
  bytes: Buffer;
  /** Whether `bytes` is the start of a frame, and not the rest of one that a chunk cut. */
  first: boolean;
}

/** Splits the engine's multiplexed output. Its eight-byte headers do not line up with chunks. */
export async function* demultiplex(chunks: AsyncIterable<Buffer> | Iterable<Buffer>): AsyncGenerator<Frame> {
  let header: Buffer = Buffer.alloc(0);
  let [stream, remaining, first]: [Frame['stream'], number, boolean] = ['stdout', 0, true];
  for await (let chunk of chunks) {
    while (chunk.length > 0) {
      const taken = chunk.subarray(0, remaining || HEADER - header.length);
      chunk = chunk.subarray(taken.length);
      if (remaining > 0) {
        remaining -= taken.length;
        yield { stream, bytes: taken, first };
        first = false;
      } else if ((header = Buffer.concat([header, taken])).length === HEADER) {
        [stream, remaining, first] = [header[0] === 1 ? 'stdout' : 'stderr', header.readUInt32BE(4), true];
        header = Buffer.alloc(0);
      }
    }
  }
}
