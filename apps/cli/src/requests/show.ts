import type { Api, CommonRecord, ContainerRecord, RequestRecord } from '@reprise/client';
import { clusterOf, isHash, kindOf, systemUser } from '@reprise/domain';
import { parseManifest, sizeOfFile } from '@reprise/manifests';
import { showBatch } from '../batches/show';
import { connect } from '../connection/connect';
import { resolveId } from '../ids/resolve';
import { whyNoContainer } from '../outcomes/no-container';
import { useRows } from '../outcomes/resource-use';
import { requestStatus } from '../outcomes/status';
import { formatBytes, formatRunTime, truncate } from '../terminal/format';
import type { CommonOptions } from '../terminal/options';
import { print, printJson, printTable } from '../terminal/output';
import { formatAttribute } from './attribute-format';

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
  const uuid = await resolveId(api, id);
  // A batch's progress is counted only for the present.
  if (kindOf(uuid) === 'batch' && !options.at) return showBatch(api, uuid, options);
  const record = await recordOf(api, uuid, options);
  const container =
    typeof record.container_uuid === 'string'
      ? await recordOf(api, record.container_uuid, options)
      : undefined;
  if (options.json) return printJson(container ? { ...record, container } : record);

  const { manifest_text: manifest, ...attributes } = record;
  const isRequest = kindOf(record.uuid) === 'request';
  printRecord({
    ...(isRequest && overviewOf(record as RequestRecord, container as ContainerRecord | undefined, options)),
    ...(kindOf(record.uuid) === 'container' && useRows(record as ContainerRecord)),
    ...attributes,
  });
  if (container) {
    print('\nIts container:');
    printRecord(
      Object.fromEntries(
        Object.entries(container).filter(
          ([name]) =>
            !['entrypoint', 'command', 'cwd', 'environment', 'mounts', 'output_path'].includes(name),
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

/** The lines that come before a request's attributes. */
function overviewOf(
  request: RequestRecord,
  container: ContainerRecord | undefined,
  { at }: ShowOptions,
): object {
  const status = requestStatus(request, container ?? null);
  const explained = request.waiting || request.blocked_reason;
  return {
    status: explained && !at ? `${status}: ${whyNoContainer(request)}` : status,
    run_time: container && (!at || container.finished_at) ? (formatRunTime(container) ?? null) : null,
    ...(container && useRows(container)),
  };
}

/** Leaves out unset attributes, and those that only programs read. `--json` prints everything. */
function printRecord(record: Record<string, unknown>): void {
  const rows = Object.entries(record).flatMap(([name, value]) => {
    const text = formatAttribute(name, value);
    return ['null', '{}', '[]'].includes(text) ||
      /^(kind|etag|resource_usage|modified_by_.*|.*cost)$/.test(name)
      ? []
      : [[name, truncate(text, 400)]];
  });
  printTable(rows);
}
