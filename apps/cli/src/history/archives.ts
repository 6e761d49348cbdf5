import fs from 'node:fs/promises';
import path from 'node:path';
import { ArchiveReader } from '@reprise/archives';
import type { Imported } from '@reprise/history';
import { ifMissing, randomText, shutdownSignal, syncFolder } from '@reprise/platform';
import { connect } from '../connection/connect';
import { counted, formatBytes } from '../terminal/format';
import type { CommonOptions } from '../terminal/options';
import { printJson, say } from '../terminal/output';
import { withProgress } from '../terminal/progress';
import { showStatus } from './long-operations';

/**
 * Writes to a temporary name and renames once the archive is checked, so a failed export never replaces a good
 * file.
 */
export async function exportTo(file: string, options: CommonOptions): Promise<void> {
  const { http } = connect(options);
  if ((await fs.stat(file).catch(ifMissing))?.isFile() === false)
    throw new Error(`${file} is there already, and is not a file.`);
  const partialFile = `${file}.${randomText(8)}.part`;
  const handle = await fs.open(partialFile, 'wx', 0o600).catch(ifMissing);
  if (!handle) throw new Error(`The folder ${path.dirname(file)} does not exist.`);
  let bytes = 0;
  const saved = async function* (): AsyncGenerator<Buffer> {
    for await (const chunk of http.bytes('/v1/export', { signal: shutdownSignal() })) {
      await handle.appendFile(chunk);
      showStatus(`Exporting: ${formatBytes((bytes += chunk.length))}`);
      yield chunk;
    }
  };

  try {
    const { events, blocks, missing } = await new ArchiveReader()
      .read(saved(), () => undefined)
      .finally(() => showStatus(''));
    await handle.sync();
    await fs.rename(partialFile, file);
    await syncFolder(path.dirname(file));
    if (missing.length > 0) process.exitCode = 1;
    if (options.json) return printJson({ file, events, blocks, bytes, missing });
    say(
      `exported ${counted(events, 'event')} and ${counted(blocks, 'block')} to ${file} (${formatBytes(bytes)})`,
    );
    for (const address of missing)
      say(`the block ${address} is missing from the stack, and so from the file`);
  } finally {
    await handle.close();
    await fs.rm(partialFile, { force: true });
  }
}

export async function importFrom(file: string, options: CommonOptions): Promise<void> {
  const { http } = connect(options);
  const stat = await fs.stat(file).catch(ifMissing);
  if (!stat?.isFile()) throw new Error(`${file} is not a file.`);
  const imported = await withProgress(file, stat.size, (progress) => {
    const read = async function* (): AsyncGenerator<Buffer> {
      for await (const chunk of (await fs.open(file)).createReadStream() as AsyncIterable<Buffer>) {
        progress(chunk.length);
        yield chunk;
      }
    };
    return http.json<Imported>('POST', '/v1/import', { upload: { bytes: read(), length: stat.size } });
  });

  if (options.json) return printJson(imported);
  const { events, blocks, offset } = imported;
  say(`imported ${counted(events, 'event')} and ${counted(blocks, 'block')}`);
  if (offset > 0 && events > 0)
    say(`they follow this stack's own ${counted(offset, 'event')}, so each position is higher by ${offset}`);
}
