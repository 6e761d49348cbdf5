import { parseManifest, sizeOfFile } from '@reprise/arvados';
import type {
  Api,
  CollectionRecord,
  CommonRecord,
  ContainerRecord,
  List,
  RequestRecord,
} from '@reprise/client';
import { clusterOf, isHash, kindOf, systemUser } from '@reprise/domain';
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

export interface ShowOptions extends CommonOptions {
  at?: string;
}

export interface ListOptions extends ShowOptions {
  state?: string;
  limit: number;
  containers?: boolean;
  collections?: boolean;
  kind?: string;
}

type AnyRecord = CommonRecord & Record<string, unknown>;

const commandOf = ({ command }: { command: string[] | null }): string =>
  shortened(formatCommand(command ?? []), 60);

const stateOf = ({ state, exit_code: code }: ContainerRecord): string =>
  state === 'Complete' ? `Exited (${code})` : state;

export async function list(options: ListOptions): Promise<void> {
  const api = connect(options);
  const kinds = [options.containers && 'container', options.collections && 'collection', options.kind];
  const [kind = 'request', another] = kinds.filter((given) => typeof given === 'string');
  if (another) throw new Error('Give only one of --containers, --collections and --kind.');
  if (options.state && kind !== 'request') throw new Error('--state applies only to requests.');
  const query = {
    kind,
    filters: options.state ? [['state', '=', options.state]] : [],
    order: ['created_at desc'],
    limit: options.limit,
    count: 'none',
    as_of: options.at,
  };
  const { items } = await api.http.json<List<unknown>>('GET', '/v1/objects', { query });
  if (options.json) return printJson(items);
  if (items.length === 0) return say(`there ${options.at ? 'were' : 'are'} no ${kind.replace(/y$/, 'ie')}s`);
  if (kind === 'request') return printRequests(api, items as RequestRecord[], options);
  if (kind === 'container') return printContainers(items as ContainerRecord[]);
  if (kind === 'collection') return printCollections(items as CollectionRecord[]);
  const rows = (items as AnyRecord[]).map(({ uuid, created_at: created, name, username }) => [
    uuid,
    formatTime(created),
    [name, username].find((label) => typeof label === 'string') ?? '',
  ]);
  printTable([[kind.toUpperCase(), 'CREATED', 'NAME'], ...rows]);
}

async function printRequests(api: Api, requests: RequestRecord[], { at }: ShowOptions): Promise<void> {
  const uuids = [...new Set(requests.flatMap((request) => request.container_uuid ?? []))];
  const query = {
    filters: [['uuid', 'in', uuids]],
    select: ['uuid', 'state', 'exit_code'],
    limit: uuids.length,
    count: 'none',
    as_of: at,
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

function recordOf(api: Api, id: string, { at }: ShowOptions): Promise<AnyRecord> {
  if (isHash(id)) {
    if (at) throw new Error(`--at needs a UUID: ${id} names content, which never changes.`);
    return api.get('collections', id);
  }
  if (!kindOf(id))
    throw new Error(`${id} is not a UUID or a portable data hash. "reprise ls" lists requests.`);
  // The system's user has no events, so only the Arvados API knows it.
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
