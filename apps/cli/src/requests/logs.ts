import type { Api, ContainerRecord, RequestProgress, RequestRecord } from '@reprise/client';
import { kindOf } from '@reprise/domain';
import { connect } from '../connection/connect';
import type { CommonOptions } from '../terminal/options';
import { printBytes, say } from '../terminal/output';
import { LogFile, reportLosses, type StreamName } from './log-file';
import { withoutTimes, entriesOf } from './log-lines';

export interface LogOptions extends CommonOptions {
  follow?: boolean;
  timestamps?: boolean;
  system?: boolean;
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

async function printLog(
  api: Api,
  container: string,
  options: LogOptions,
  signal?: AbortSignal,
): Promise<void> {
  const printFile = async (file: LogFile): Promise<void> => {
    const { stream } = file;
    const bytes = file.read(options.follow === true, signal);
    if (options.json) {
      for await (const entry of entriesOf(bytes))
        await printBytes(process.stdout, Buffer.from(`${JSON.stringify({ container, stream, ...entry })}\n`));
      return;
    }
    for await (const chunk of options.timestamps ? bytes : withoutTimes(bytes))
      await printBytes(stream === 'stdout' ? process.stdout : process.stderr, chunk);
  };
  const streams: StreamName[] = options.system ? ['stdout', 'stderr', 'system'] : ['stdout', 'stderr'];
  const files = streams.map((stream) => new LogFile(api, container, stream));
  await Promise.all(files.map(printFile));
  reportLosses(files);

  const { state, started_at: started, log } = await api.get<ContainerRecord>('containers', container);
  if (state !== 'Cancelled' || !started || log) return;
  say(`the log of ${container} is lost: its executor did not save it`);
  process.exitCode = 1;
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
