import { once } from 'node:events';
import type { Api, RequestProgress, RequestRecord } from '@reprise/client';
import { kindOf } from '@reprise/domain';
import { connect } from '../connection/connect';
import type { CommonOptions } from '../terminal/options';
import { print, say } from '../terminal/output';
import { withoutTimes, entriesOf } from './log-lines';

export interface LogOptions extends CommonOptions {
  follow?: boolean;
  timestamps?: boolean;
  system?: boolean;
  toStderr?: boolean;
}

export type LogPrinter = (container: string, signal: AbortSignal) => Promise<void>;

export async function logs(id: string, options: LogOptions): Promise<void> {
  const api = connect(options);
  if (kindOf(id) === 'container') return printLog(api, id, options);
  if (options.follow)
    return void (await followRequest(api, id, (container, signal) =>
      printLog(api, container, options, signal),
    ));
  const { container_uuid: container } = await api.get<RequestRecord>('container_requests', id);
  if (container) await printLog(api, container, options);
}

export async function printLog(
  api: Api,
  container: string,
  options: LogOptions,
  signal?: AbortSignal,
): Promise<void> {
  const printFile = async (stream: string, file: string): Promise<void> => {
    const bytes = api.log(container, file, options.follow === true, signal);
    if (options.json) {
      for await (const entry of entriesOf(bytes)) print(JSON.stringify({ container, stream, ...entry }));
      return;
    }
    const out = stream === 'stdout' && !options.toStderr ? process.stdout : process.stderr;
    for await (const chunk of options.timestamps ? bytes : withoutTimes(bytes))
      if (!out.write(chunk)) await once(out, 'drain');
  };
  await Promise.all([
    printFile('stdout', 'stdout.txt'),
    printFile('stderr', 'stderr.txt'),
    options.system && printFile('system', 'crunch-run.txt'),
  ]);
}

/** Prints the log of each attempt in turn. Returns when the request is Final, or has been cancelled. */
export async function followRequest(api: Api, uuid: string, printer: LogPrinter): Promise<RequestProgress> {
  const leave = new AbortController();
  let printing: Promise<void> = Promise.resolve();
  let last: RequestProgress | undefined;
  for await (const progress of api.watch(uuid)) {
    const { request, container, unplaceable } = progress;
    if (container && container.uuid !== last?.container?.uuid) {
      await printing;
      if (last?.container) say(`attempt ${request.attempted_container_uuids.length}: ${container.uuid}`);
      else if (request.reused && container.state !== 'Complete')
        say(`joined ${container.uuid}, which is already ${container.state.toLowerCase()}`);
      printing = printer(container.uuid, leave.signal);
      printing.catch(() => undefined);
    }
    if (unplaceable && unplaceable !== last?.unplaceable) say(`waiting, because ${unplaceable}`);
    // The container runs on for somebody else.
    const withdrawn =
      request.priority === 0 &&
      last?.request.priority !== 0 &&
      last !== undefined &&
      container?.priority !== 0;
    last = progress;
    if (withdrawn) break;
  }
  const ended = last?.container?.state === 'Complete' || last?.container?.state === 'Cancelled';
  if (ended) await printing;
  else leave.abort();
  return last as RequestProgress;
}
