import type { Api, ContainerRecord, RequestRecord } from '@reprise/client';
import { kindOf } from '@reprise/domain';
import { connect } from '../connection/connect';
import { resolveId } from '../ids/resolve';
import { whyNoContainer } from '../outcomes/no-container';
import type { CommonOptions } from '../terminal/options';
import { printBytes, say } from '../terminal/output';
import { followRequest, type LogPrinter } from './follow-request';
import { LogFile, reportLosses, type StreamName } from './log-file';
import { withoutTimestamps, entriesOf } from './log-lines';

export interface LogOptions extends CommonOptions {
  follow?: boolean;
  timestamps?: boolean;
  system?: boolean;
  tail?: number;
}

export async function logs(id: string, options: LogOptions): Promise<void> {
  const api = connect(options);
  const uuid = await resolveId(api, id, { kinds: ['request', 'container'] });
  if (kindOf(uuid) === 'container') return printLog(api, uuid, options);
  let request = await api.get<RequestRecord>('container_requests', uuid);
  const { container_uuid: present } = request;
  if (options.follow) {
    // All that a later container prints is new, so --tail does not shorten it.
    const printer: LogPrinter = (container, signal) =>
      printLog(api, container, container === present ? options : { ...options, tail: undefined }, signal);
    ({ request } = await followRequest(api, uuid, printer));
  } else if (present) await printLog(api, present, options);
  if (!request.container_uuid) say(`${uuid} has no log: ${whyNoContainer(request)}`);
}

async function printLog(
  api: Api,
  container: string,
  options: LogOptions,
  signal?: AbortSignal,
): Promise<void> {
  const printFile = async (file: LogFile): Promise<void> => {
    const { stream } = file;
    const bytes = file.read(options.follow === true, signal, options.tail);
    if (options.json) {
      for await (const entry of entriesOf(bytes))
        await printBytes(process.stdout, Buffer.from(`${JSON.stringify({ container, stream, ...entry })}\n`));
      return;
    }
    for await (const chunk of options.timestamps ? bytes : withoutTimestamps(bytes))
      await printBytes(stream === 'stdout' ? process.stdout : process.stderr, chunk);
  };
  const streams: StreamName[] = options.system ? ['stdout', 'stderr', 'system'] : ['stdout', 'stderr'];
  const files = streams.map((stream) => new LogFile(api, container, stream));
  await Promise.all(files.map(printFile));
  reportLosses(files);

  const { state, started_at: started, log } = await api.get<ContainerRecord>('containers', container);
  if (!started && !log && !options.follow)
    say(`${container} has no log: it ${state === 'Cancelled' ? 'never started' : 'has not started'}`);
  if (state !== 'Cancelled' || !started || log) return;
  say(`the log of ${container} is lost: its executor did not save it`);
  process.exitCode = 1;
}
