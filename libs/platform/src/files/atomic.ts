import fs from 'node:fs/promises';
import path from 'node:path';
import { randomText } from '../identity/random';

/** Makes the names in a folder durable, as `fsync` on a file does for its bytes. */
export async function syncFolder(folder: string): Promise<void> {
  const handle = await fs.open(folder, 'r');
  await handle.sync().finally(() => handle.close());
}

/** Readers, and a restart after a crash, see the old file or the new one and never a part. */
export async function writeAtomically(file: string, data: string | Uint8Array, mode = 0o600): Promise<void> {
  const draft = `${file}.${randomText(8)}.tmp`;
  await fs.writeFile(draft, data, { mode, flush: true });
  await fs.rename(draft, file);
  await syncFolder(path.dirname(file));
}
