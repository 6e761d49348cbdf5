import type { Api, CommonRecord } from '@reprise/client';
import { clusterOf, isHash, kindOf, systemUser } from '@reprise/domain';
import { parseManifest, sizeOfFile } from '@reprise/manifests';
import { connect } from '../connection/connect';
import { formatBytes, formatCommand, truncate } from '../terminal/format';
import type { CommonOptions } from '../terminal/options';
import { print, printJson, printTable } from '../terminal/output';

export interface ShowOptions extends CommonOptions {
  at?: string;
}

export type AnyRecord = CommonRecord & Record<string, unknown>;

function recordOf(api: Api, id: string, { at }: ShowOptions): Promise<AnyRecord> {
  if (isHash(id)) {
    if (at) throw new Error(`--at needs a UUID: ${id} names content, which never changes.`);
    return api.get('collections', id);
  }
  if (!kindOf(id))
    throw new Error(`${id} is not a UUID or a portable data hash. "reprise ls" lists requests.`);
  // The system user has no events, so only the Arvados API can return it.
  if (id === systemUser(clusterOf(id))) return api.get('users', id);
  return api.http.json('GET', `/v1/objects/${id}`, { query: { as_of: at } });
}

export async function show(id: string, options: ShowOptions): Promise<void> {
  const api = connect(options);
  const record = await recordOf(api, id, options);
  const container =
    typeof record.container_uuid === 'string'
      ? await recordOf(api, record.container_uuid, options)
      : undefined;
  if (options.json) return printJson(container ? { ...record, container } : record);

  const { manifest_text: manifest, ...attributes } = record;
  printRecord(attributes);
  if (container) {
    print('\nIts container:');
    printRecord(
      Object.fromEntries(
        Object.entries(container).filter(
          ([name]) => !['command', 'cwd', 'environment', 'mounts', 'output_path'].includes(name),
        ),
      ),
    );
  }
  if (typeof manifest === 'string') {
    print('\nIts files:');
    printTable(
      Array.from(parseManifest(manifest).files, ([path, segments]) => [
        formatBytes(sizeOfFile(segments)),
        path,
      ]),
    );
  }
}

/** Leaves out unset attributes, and those that only programs read. `--json` prints everything. */
function printRecord(record: Record<string, unknown>): void {
  const rows = Object.entries(record).flatMap(([name, value]) => {
    const text =
      name === 'command' && Array.isArray(value)
        ? formatCommand(value as string[])
        : typeof value === 'string'
          ? value
          : JSON.stringify(value);
    return ['null', '{}', '[]'].includes(text) || /^(kind|etag|modified_by_.*|.*cost)$/.test(name)
      ? []
      : [[name, truncate(text, 400)]];
  });
  printTable(rows);
}
