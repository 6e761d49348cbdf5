import type { Api, BatchRequestState } from '@reprise/client';
import { isRefusal, Refusal } from '@reprise/domain';
import { cancelUnlessEnded, listBatches, readBatch, requestsOf } from '../batches/calls';
import { followBatch } from '../batches/follow';
import { showBatch } from '../batches/show';
import { describeCounts } from '../batches/step-lines';
import { checkSteps } from '../batches/steps';
import { connect } from '../connection/connect';
import { Connection } from '../connection/connection';
import { getBatch } from '../files/get-batch';
import { withOutputFolder } from '../files/output-folder';
import { resolveId, type IdOptions } from '../ids/resolve';
import { formatRelativeTime } from '../terminal/format';
import type { CommonOptions } from '../terminal/options';
import { print, printJson, printTable, say } from '../terminal/output';
import { finish } from './finish';

export type ListOptions = CommonOptions & { limit: number; quiet?: boolean };
export type JobsOptions = CommonOptions & { state?: BatchRequestState; step?: string; quiet?: boolean };
export type WatchOptions = CommonOptions & { output?: string };
export type GetOptions = CommonOptions & { step?: string[] };

/** A file's path is not taken for its batch: the files of two projects often have the same name. */
async function uuidOf(api: Api, id: string, options: IdOptions = {}): Promise<string> {
  try {
    return await resolveId(api, id, { ...options, kinds: ['batch'] });
  } catch (error) {
    if (!isRefusal(error, 'not-found')) throw error;
    throw new Refusal(
      'not-found',
      `"${id}" was not found. A batch has the name that its file gives, or else the file's own name with no folder. "reprise batch ls" lists batches.`,
    );
  }
}

export async function list({ limit, ...options }: ListOptions): Promise<void> {
  const items = await listBatches(connect(options), limit);
  if (options.json) return printJson(items);
  if (options.quiet) return items.forEach(({ uuid }) => print(uuid));
  if (items.length === 0) return say('there are no batches');
  printTable([
    ['BATCH', 'NAME', 'CREATED', 'STATE', 'JOBS'],
    ...items.map(({ uuid, name, created_at: created, state, counts }) => [
      uuid,
      name ?? '',
      formatRelativeTime(created),
      state,
      describeCounts(counts),
    ]),
  ]);
}

export async function show(id: string, options: CommonOptions): Promise<void> {
  const api = connect(options);
  await showBatch(api, await uuidOf(api, id), options);
}

export async function jobs(id: string, { state, step, ...options }: JobsOptions): Promise<void> {
  const api = connect(options);
  const uuid = await uuidOf(api, id);
  if (step !== undefined) checkSteps(await readBatch(api, uuid), [step]);
  const requests = await requestsOf(api, uuid, { state, group: step });
  if (options.json) return printJson(requests);
  if (options.quiet) return requests.forEach((request) => print(request.uuid));
  if (requests.length === 0) return say('there are no such jobs');
  printTable([
    ['REQUEST', 'STATE', 'EXIT CODE', 'JOB'],
    ...requests.map((request) => [
      request.uuid,
      request.state === 'succeeded' && request.reused ? 'reused' : request.state,
      String(request.exit_code ?? ''),
      request.local_name,
    ]),
  ]);
}

export async function watch(id: string, options: WatchOptions): Promise<void> {
  const connection = new Connection(options);
  // Following waits for a stack that is away, but this read fails at once.
  const { uuid } = await readBatch(connection.api, await uuidOf(connection.api, id));
  await withOutputFolder(options.output, async () => {
    const ended = await followBatch(connection, uuid);
    await finish(connection.api, ended, options);
  });
}

export async function get(id: string, destination: string, options: GetOptions): Promise<void> {
  const api = connect(options);
  const saved = await getBatch(api, await uuidOf(api, id), destination, options.step);
  if (options.json) printJson(saved);
}

export async function cancel(id: string, options: CommonOptions): Promise<void> {
  const api = connect(options);
  const uuid = await uuidOf(api, id, { destructive: true, preferUnfinished: true });
  const { record, cancelled } = await cancelUnlessEnded(api, uuid);
  if (options.json) printJson(record);
  else say(cancelled ? `cancelled ${uuid}` : `${uuid} had already finished`);
}
