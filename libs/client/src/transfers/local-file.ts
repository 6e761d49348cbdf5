import { constants, fstatSync, type Stats } from 'node:fs';
import fs from 'node:fs/promises';
import { codeOf } from '@reprise/platform';
import { fileError } from './file-errors';

const CHUNK = 2 ** 20;

export interface LocalFile {
  /** Where it is on this machine. */
  source: string;
  size: number;
  /**
   * From `fileVersion`. With it, reading fails if the file has changed or been replaced since.
   * Without it, the first `size` bytes are read, which suits a log that is still growing.
   */
  version?: string;
}

/** A text that differs after any write to the file, and for another file at the same path. */
export const fileVersion = ({ dev, ino, size, mtimeMs, ctimeMs }: Stats): string =>
  `${dev}:${ino}:${size}:${mtimeMs}:${ctimeMs}`;

/** Reads `length` bytes from `offset`. The file's version is checked before each chunk is yielded, so no chunk holds changed bytes. */
export async function* readRange(
  { source, size, version }: LocalFile,
  offset: number,
  length: number,
): AsyncGenerator<Buffer> {
  const end = offset + length;
  let handle: fs.FileHandle | undefined;
  const checkUnchanged = (fd: number): void => {
    if (version !== undefined && fileVersion(fstatSync(fd)) !== version)
      throw new Error(`${source} changed while it was being read. Try again when nothing writes to it.`);
  };
  const wrongSize = (): Error =>
    new Error(
      version === undefined
        ? `${source} became shorter while it was being read`
        : `${source} does not hold the ${size} bytes that its size says, as with files in /proc and /sys. Copy it to an ordinary file first.`,
    );
  try {
    // Without O_NONBLOCK, this would wait for ever if a FIFO had taken the file's place.
    handle = await fs.open(source, constants.O_RDONLY | constants.O_NONBLOCK);
    checkUnchanged(handle.fd);
    let position = offset;
    do {
      const wanted = Math.min(end - position, CHUNK);
      // Asking for one byte more shows whether the file ends where its size says.
      const buffer = Buffer.allocUnsafe(
        wanted + (version !== undefined && position + wanted === size ? 1 : 0),
      );
      const { bytesRead } = await handle.read(buffer, 0, buffer.length, position);
      checkUnchanged(handle.fd);
      if (bytesRead > wanted || (bytesRead === 0 && wanted > 0)) throw wrongSize();
      position += bytesRead;
      yield buffer.subarray(0, bytesRead);
    } while (position < end);
  } catch (error) {
    if (version !== undefined && codeOf(error) === 'ENOENT')
      throw new Error(`${source} was removed while it was being read.`);
    throw fileError('read', source, error);
  } finally {
    await handle?.close();
  }
}
