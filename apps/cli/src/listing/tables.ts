import type { CollectionRecord, CommonRecord, ContainerRecord } from '@reprise/client';
import type { ContainerSummary, RequestSummary } from '@reprise/replies';
import { containerStatus, requestStatus } from '../outcomes/status';
import { formatBytes, formatCommand, formatRelativeTime, formatRunTime, truncate } from '../terminal/format';

type Table = string[][];

/** In the past, the time that an unfinished container has run is not known here. */
const runTimeOf = (container: ContainerSummary | null, isPast: boolean): string =>
  (container && (!isPast || container.finished_at) && formatRunTime(container)) || '-';

const requestTable = (requests: RequestSummary[], isPast: boolean): Table => [
  ['REQUEST', 'CREATED', 'STATUS', 'RUN TIME', 'USER', 'NAME', 'COMMAND'],
  ...requests.map((request) => [
    request.uuid,
    formatRelativeTime(request.created_at),
    requestStatus(request, request.container),
    runTimeOf(request.container, isPast),
    request.username,
    request.name || '-',
    truncate(request.command.replace(/\s+/g, ' '), 40),
  ]),
];

const containerTable = (containers: ContainerRecord[], isPast: boolean): Table => [
  ['CONTAINER', 'CREATED', 'STATE', 'RUN TIME', 'PRIORITY', 'COMMAND'],
  ...containers.map((container) => [
    container.uuid,
    formatRelativeTime(container.created_at),
    containerStatus(container),
    runTimeOf(container, isPast),
    String(container.priority),
    truncate(formatCommand(container.command ?? []), 60),
  ]),
];

const collectionTable = (collections: CollectionRecord[]): Table => [
  ['COLLECTION', 'HASH', 'CREATED', 'FILES', 'SIZE', 'NAME'],
  ...collections.map((collection) => [
    collection.uuid,
    collection.portable_data_hash,
    formatRelativeTime(collection.created_at),
    String(collection.file_count),
    formatBytes(collection.file_size_total),
    collection.name ?? '',
  ]),
];

type NamedRecord = CommonRecord & { name?: string | null; username?: string };

const generalTable = (kind: string, records: NamedRecord[]): Table => [
  [kind.toUpperCase(), 'CREATED', 'NAME'],
  ...records.map(({ uuid, created_at: created, name, username }) => [
    uuid,
    formatRelativeTime(created),
    name ?? username ?? '',
  ]),
];

/** `items` are summaries if they are requests, and otherwise records. */
export function tableOf(kind: string, items: object[], isPast: boolean): Table {
  if (kind === 'request') return requestTable(items as RequestSummary[], isPast);
  if (kind === 'container') return containerTable(items as ContainerRecord[], isPast);
  if (kind === 'collection') return collectionTable(items as CollectionRecord[]);
  return generalTable(kind, items as NamedRecord[]);
}
