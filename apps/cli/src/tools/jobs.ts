import type { JobRecord } from '@reprise/batchx';
import { connect } from '../connection/connect';
import { resolveId } from '../ids/resolve';
import { formatRelativeTime } from '../terminal/format';
import type { CommonOptions } from '../terminal/options';
import { print, printable, printJson, printTable, say } from '../terminal/output';
import { JOBS, itemPath, type Listing } from './routes';

export type JobListOptions = CommonOptions & { limit: number };

export async function list({ limit, ...options }: JobListOptions): Promise<void> {
  const { items } = await connect(options).http.json<Listing<JobRecord>>('GET', JOBS, { query: { limit } });
  if (options.json) return printJson(items);
  if (items.length === 0) return say('there are no jobs');
  printTable([
    ['JOB', 'CREATED', 'STATUS', 'REUSED', 'IMAGE'],
    ...items.map((job) => [
      job.uuid,
      formatRelativeTime(job.created_at),
      job.status,
      job.reused ? 'yes' : 'no',
      job.image,
    ]),
  ]);
}

export async function show(id: string, options: CommonOptions): Promise<void> {
  const api = connect(options);
  const uuid = await resolveId(api, id, { kinds: ['request'] });
  const job = await api.http.json<JobRecord>('GET', itemPath(JOBS, uuid));
  if (options.json) return printJson(job);
  const { input, output, ...rest } = job;
  printTable(
    Object.entries(rest).flatMap(([name, value]) => (value === null ? [] : [[name, String(value)]])),
  );
  for (const [heading, message] of Object.entries({ Input: input, Output: output })) {
    if (!message) continue;
    print(`\n${heading}`);
    printMessage(message);
  }
}

/** Also escapes the control characters that `JSON.stringify` leaves raw. The result is still the same JSON value. */
export function printMessage(message: object): void {
  print(JSON.stringify(message, null, 2).split('\n').map(printable).join('\n'));
}
