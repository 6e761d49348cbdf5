import { parseManifest, sizeOfFile } from '@reprise/arvados';
import type { Api, CollectionRecord, ContainerRecord, RequestRecord } from '@reprise/client';
import { isHash, kindOf, type Kind } from '@reprise/domain';
import { connect } from '../connection/connect';
import type { CommonOptions } from '../terminal/options';
import {
  formatBytes,
  formatCommand,
  formatTime,
  print,
  printJson,
  printTable,
  say,
  shortened,
} from '../terminal/output';

export interface ListOptions extends CommonOptions {
  state?: string;
  limit: number;
  containers?: boolean;
  collections?: boolean;
}

const RESOURCES: { [K in Kind]?: string } = {
  request: 'container_requests',
  container: 'containers',
  collection: 'collections',
  link: 'links',
  project: 'groups',
  user: 'users',
  token: 'api_client_authorizations',
};

const commandOf = ({ command }: { command: string[] | null }): string =>
  shortened(formatCommand(command ?? []), 60);

const stateOf = ({ state, exit_code: code }: ContainerRecord): string =>
  state === 'Complete' ? `Exited (${code})` : state;

export async function list(options: ListOptions): Promise<void> {
  const api = connect(options);
  if (options.containers && options.collections)
    throw new Error('Give --containers or --collections, not both.');
  if (options.state && (options.containers || options.collections))
    throw new Error('--state applies only to requests.');
  const resource = options.containers
    ? 'containers'
    : options.collections
      ? 'collections'
      : 'container_requests';
  const filters = options.state ? [['state', '=', options.state]] : [];
  const { items } = await api.list<unknown>(resource, {
    filters,
    order: ['created_at desc'],
    limit: options.limit,
    count: 'none',
  });
  if (options.json) return printJson(items);
  if (items.length === 0) return say(`there are no ${resource.replace('container_', '')}`);
  if (options.containers) return printContainers(items as ContainerRecord[]);
  if (options.collections) return printCollections(items as CollectionRecord[]);
  return printRequests(api, items as RequestRecord[]);
}

async function printRequests(api: Api, requests: RequestRecord[]): Promise<void> {
  const uuids = [...new Set(requests.flatMap((request) => request.container_uuid ?? []))];
  const query = {
    filters: [['uuid', 'in', uuids]],
    select: ['uuid', 'state', 'exit_code'],
    limit: uuids.length,
    count: 'none',
  };
  const containers = new Map(
    (await api.list<ContainerRecord>('containers', query)).items.map((each) => [each.uuid, each]),
  );
  const rows = requests.map((request) => {
    const container = containers.get(request.container_uuid ?? '');
    const reused = container ? (request.reused ? 'yes' : 'no') : '-';
    return [
      request.uuid,
      formatTime(request.created_at),
      request.state,
      container ? stateOf(container) : '-',
      reused,
      request.name ?? commandOf(request),
    ];
  });
  printTable([['REQUEST', 'CREATED', 'STATE', 'CONTAINER', 'REUSED', 'NAME'], ...rows]);
}

function printContainers(containers: ContainerRecord[]): void {
  const rows = containers.map((each) => [
    each.uuid,
    formatTime(each.created_at),
    stateOf(each),
    String(each.priority),
    commandOf(each),
  ]);
  printTable([['CONTAINER', 'CREATED', 'STATE', 'PRIORITY', 'COMMAND'], ...rows]);
}

function printCollections(collections: CollectionRecord[]): void {
  const rows = collections.map((each) => [
    each.uuid,
    each.portable_data_hash,
    String(each.file_count),
    formatBytes(each.file_size_total),
    each.name ?? '',
  ]);
  printTable([['COLLECTION', 'HASH', 'FILES', 'SIZE', 'NAME'], ...rows]);
}

export async function show(id: string, options: CommonOptions): Promise<void> {
  const api = connect(options);
  const kind = isHash(id) ? 'collection' : kindOf(id);
  const resource = kind && RESOURCES[kind];
  if (!resource) throw new Error(`${id} is not a UUID or a portable data hash. "reprise ls" lists requests.`);
  const record = await api.get<Record<string, unknown>>(resource, id);
  const container =
    typeof record.container_uuid === 'string'
      ? await api.get<Record<string, unknown>>('containers', record.container_uuid)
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

/** Leaves out what is unset, and what only programs read. `--json` has everything. */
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
      : [[name, shortened(text, 400)]];
  });
  printTable(rows);
}

export async function cancel(id: string, options: CommonOptions): Promise<void> {
  const request = await connect(options).invoke<RequestRecord>('container_requests', id, 'cancel');
  if (options.json) printJson(request);
  else
    say(
      request.outcome && request.outcome !== 'cancelled' ? `${id} had already finished` : `cancelled ${id}`,
    );
}
