import { pipeline } from 'node:stream/promises';
import tar from 'tar-stream';

export interface TarFile {
  name: string;
  size: number;
  read(): AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
}

/** A tar archive of these files, which are read one at a time as it is consumed. */
export function tarOf(files: TarFile[]): AsyncIterable<Buffer> {
  const archive = tar.pack();
  const fill = async (): Promise<void> => {
    for (const file of files) {
      const header = { name: file.name, size: file.size, mode: 0o755, mtime: new Date(0) };
      const entry = archive.entry(header);
      await pipeline(file.read(), entry);
    }
    archive.finalize();
  };
  fill().catch((error: Error) => archive.destroy(error));
  return archive as AsyncIterable<Buffer>;
}
