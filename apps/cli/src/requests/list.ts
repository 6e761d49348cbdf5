import type { Api, CollectionRecord, ContainerRecord, List, RequestRecord } from '@reprise/client';
import { connect } from '../connection/connect';
import { formatBytes, formatCommand, formatTime, truncate } from '../terminal/format';
import { printJson, printTable, say } from '../terminal/output';
import type { AnyRecord, ShowOptions } from './show';

export interface ListOptions extends ShowOptions {
  state?: string;
  limit: number;
  containers?: boolean;
  collections?: boolean;
  kind?: string;
}

const commandOf = ({ command }: { command: string[] | null }): string =>
  truncate(formatCommand(command ?? []), 60);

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
