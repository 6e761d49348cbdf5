import fs from 'node:fs/promises';
import type { Api, ContainerRecord, RequestProgress, RequestRecord } from '@reprise/client';
import { connect } from '../connection/connect';
import { describeTree, download } from '../files/transfer';
import type { CommonOptions } from '../terminal/options';
import { formatSeconds, print, printJson, say } from '../terminal/output';
import { followRequest, type LogPrinter, printLog } from './logs';
import { describeRequest, type SubmissionOptions } from './submission';

export type RunOptions = CommonOptions & SubmissionOptions & { output?: string; detach?: boolean };

const NOT_RUN = 125;
const INTERRUPTED = 130;

export async function run(command: string[], options: RunOptions): Promise<void> {
  const api = connect(options);
  if (options.detach && options.output)
    throw new Error('--detach does not wait for the output. Fetch it later with "reprise get REQUEST".');
  // Before the work, so that a folder that cannot be written does not waste it.
  if (options.output) await fs.mkdir(options.output, { recursive: true });
  const submitted = await api.create<RequestRecord>(
    'container_requests',
    await describeRequest(api, command, options),
  );
  if (options.detach) return options.json ? printJson(submitted) : print(submitted.uuid);
  say(`request ${submitted.uuid}`);

  const { request, container } = await attend(api, submitted.uuid, options);
  say(verdictOn({ request, container }));
  if (options.output && container?.output) {
    const tree = await api.tree(container.output);
    await download(api, tree, options.output);
    say(`saved ${describeTree(tree)} in ${options.output}`);
  }
  const exitCode = container?.exit_code ?? null;
  if (options.json)
    printJson({
      reused: request.reused,
      exit_code: exitCode,
      output: container?.output ?? null,
      request,
      container,
    });
  process.exitCode = exitCode ?? NOT_RUN;
}

/** Streams a request's log until it is Final or cancelled. Ctrl-C cancels it. */
export async function attend(api: Api, uuid: string, { json }: CommonOptions): Promise<RequestProgress> {
  const interrupt = (): void => {
    say(`cancelling ${uuid}`);
    void api.invoke('container_requests', uuid, 'cancel').finally(() => process.exit(INTERRUPTED));
  };
  process.once('SIGINT', interrupt).once('SIGTERM', interrupt);
  // With --json, standard output has the result and nothing else.
  const printer: LogPrinter = (container, signal) =>
    printLog(api, container, { follow: true, toStderr: json }, signal);
  return followRequest(api, uuid, printer).finally(() =>
    process.off('SIGINT', interrupt).off('SIGTERM', interrupt),
  );
}

const durationOf = ({ started_at: start, finished_at: end }: ContainerRecord): string =>
  formatSeconds((Date.parse(end ?? '') - Date.parse(start ?? '')) / 1000);

function verdictOn({ request, container }: RequestProgress): string {
  if (container?.state !== 'Complete') {
    const error = container?.runtime_status.error;
    return typeof error === 'string' ? `did not complete: ${error}` : 'cancelled';
  }
  const memory = container.out_of_memory ? '; it ran out of memory, so raise --memory' : '';
  const how = request.reused ? `reused ${container.uuid}, which took` : `ran ${container.uuid} in`;
  return `${how} ${durationOf(container)}: exit code ${container.exit_code}${memory}`;
}
