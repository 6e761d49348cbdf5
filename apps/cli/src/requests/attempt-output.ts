import { createHash } from 'node:crypto';

/**
 * Merges the standard output of a request's attempts. Printed bytes cannot be taken back, so a later attempt
 * continues the output only if that attempt begins with the same bytes.
 */
export class AttemptOutput {
  /** Whether the bytes printed so far are exactly those of the latest attempt. */
  matchesLatest = true;
  private readonly printed = createHash('sha256');
  private printedBytes = 0;

  /** The bytes of the next attempt that are still to be printed. */
  async *unprinted(chunks: AsyncIterable<Buffer> | Iterable<Buffer>): AsyncGenerator<Buffer> {
    const repeated = createHash('sha256');
    let toSkip = this.printedBytes;
    this.matchesLatest = toSkip === 0;
    for await (let chunk of chunks) {
      if (toSkip > 0) {
        const skipped = chunk.subarray(0, toSkip);
        repeated.update(skipped);
        toSkip -= skipped.length;
        chunk = chunk.subarray(skipped.length);
        if (toSkip === 0) this.matchesLatest = repeated.digest().equals(this.printed.copy().digest());
      }
      if (!this.matchesLatest) continue;
      this.printed.update(chunk);
      this.printedBytes += chunk.length;
      yield chunk;
    }
  }
}
