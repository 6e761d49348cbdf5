import type { Api, BatchPage, BatchRequestState, BatchStatus } from '@reprise/client';
import { connect } from '../connection/connect';
import { withOutputFolder } from '../files/output-folder';
import { isFullId, resolveId } from '../ids/resolve';
import { counted, formatRelativeTime } from '../terminal/format';
import type { CommonOptions } from '../terminal/options';
import { print, printable, printJson, printTable, say } from '../terminal/output';
import { cancelBatch, readBatch, requestsOf } from '../batches/calls';
import { finish } from './finish';
import { followBatch } from '../batches/follow';
import { resultsAmong, saveOutputs } from '../files/batch-outputs';
import { reportOn } from '../batches/report';
import { describeCounts, stepLines } from '../batches/step-lines';
import { listSome, problemLines } from '../batches/summary';

export type ListOptions = CommonOptions & { limit: number; quiet?: boolean };
export type JobsOptions = CommonOptions & { state?: BatchRequestState; step?: string; quiet?: boolean };
export type WatchOptions = CommonOptions & { output?: string };
export type GetOptions = CommonOptions & { step?: string[] };

const uuidOf = (api: Api, id: string): Promise<string> => resolveId(api, id, { kinds: ['batch'] });

export async function list({ limit, ...options }: ListOptions): Promise<void> {
  const { items } = await connect(options).http.json<BatchPage>('GET', '/v1/batches', { query: { limit } });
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
  const report = await reportOn(api, await readBatch(api, await uuidOf(api, id)));
  if (options.json) return printJson(report);
  printTable([
    ['uuid', report.uuid],
    ...(report.name ? [['name', report.name]] : []),
    ['created', formatRelativeTime(report.created_at)],
    ['state', report.state],
  ]);
  for (const lines of [stepLines(report).map(({ text }) => text), problemLines(report).map(printable)])
    if (lines.length > 0) print(`\n${lines.join('\n')}`);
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
  const api = connect(options);
  const uuid = await uuidOf(api, id);
  await withOutputFolder(options.output, async () => finish(api, await followBatch(api, uuid), options));
}

export async function get(id: string, destination: string, { step, ...options }: GetOptions): Promise<void> {
  if (destination === '' || destination === '-')
    throw new Error('A batch is downloaded into a folder. To print a file, name its request: REQUEST/PATH.');
  const api = connect(options);
  const batch = await readBatch(api, await uuidOf(api, id));
  checkSteps(batch, step ?? []);
  const all = await requestsOf(api, batch.uuid);
  const wanted = step
    ? all.filter(({ group }) => group !== null && step.includes(group))
    : await resultsAmong(api, all);
  const saved = await saveOutputs(api, batch.uuid, wanted, destination);
  if (options.json) printJson(saved);

  const missing = wanted.filter(({ state }) => state !== 'succeeded');
  if (missing.length === 0) return;
  const names = listSome(missing.map(({ local_name, state }) => `${local_name} (${state})`));
  say(`the download lacks the output of ${counted(missing.length, 'job')}: ${names}`);
  process.exitCode = 1;
}

export async function cancel(id: string, options: CommonOptions): Promise<void> {
  const api = connect(options);
  const uuid =
    (await onlyRunning(api, id)) ?? (await resolveId(api, id, { kinds: ['batch'], destructive: true }));
  const batch = await cancelBatch(api, uuid);
  if (options.json) printJson(batch);
  else
    say(['Succeeded', 'Failed'].includes(batch.state) ? `${uuid} had already finished` : `cancelled ${uuid}`);
}

/** Each submission of a file has the same name. If just one of them is running, the name means that one. */
async function onlyRunning(api: Api, name: string): Promise<string | undefined> {
  if (isFullId(name)) return undefined;
  const { items } = await api.http.json<BatchPage>('GET', '/v1/batches', { query: { name } });
  const [first, second] = items.filter(({ state }) => state === 'Running');
  return second ? undefined : first?.uuid;
}

function checkSteps({ uuid, groups }: BatchStatus, steps: string[]): void {
  const names = groups.map(({ name }) => name);
  const unknown = steps.find((step) => !names.includes(step));
  if (unknown !== undefined)
    throw new Error(
      `--step ${unknown}: ${uuid} has no such step. Its steps are: ${listSome(names) || 'none'}.`,
    );
}
