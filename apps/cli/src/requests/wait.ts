import type { BatchStatus, RequestProgress } from '@reprise/client';
import { kindOf } from '@reprise/domain';
import { connect } from '../connection/connect';
import { resolveId } from '../ids/resolve';
import { whyNoContainer } from '../outcomes/no-container';
import { withSizes } from '../outcomes/shortages';
import { requestStatus } from '../outcomes/status';
import { formatSeconds } from '../terminal/format';
import { withCleanup } from '../terminal/interruption';
import type { CommonOptions } from '../terminal/options';
import { print, printJson, say } from '../terminal/output';
import { sayIfNotReusable } from './foreground';
import { Watcher, type Watched } from './watcher';

export interface WaitOptions extends CommonOptions {
  timeout?: number;
}

/** As `timeout` has it. */
const TIMED_OUT = 124;
/** As `run` has it. */
const NO_EXIT_CODE = 125;

interface Ending {
  code: number;
  /** For `--json`. */
  result: object;
  /** Says what was not a plain success. */
  report(): void;
}

/** Exits with the first code that is not 0, in the order of the ids. */
export async function wait(ids: string[], options: WaitOptions): Promise<void> {
  const { json, timeout = Infinity } = options;
  const api = connect(options);
  const watcher = new Watcher(api, () => connect(options), Date.now() + timeout * 1000);
  // Read each one first, so that a wrong id fails the command before it has waited for the others.
  const pending: [string, Ending | undefined][] = [];
  for (const id of ids) {
    const uuid = await resolveId(api, id, { kinds: ['request', 'batch'] });
    pending.push([uuid, await watcher.check(watchedFor(uuid))]);
  }

  const endings: Ending[] = [];
  const waitForEach = async (): Promise<void> => {
    for (const [uuid, known] of pending) {
      const ending = known ?? (await watcher.wait(watchedFor(uuid))) ?? unfinished(uuid, timeout);
      ending.report();
      if (!json) print(String(ending.code));
      endings.push(ending);
    }
  };
  await withCleanup(waitForEach, () => Promise.resolve(say('stopped waiting; nothing was cancelled')));
  if (json) printJson(ids.length === 1 ? endings[0]?.result : endings.map(({ result }) => result));
  process.exitCode = endings.find(({ code }) => code !== 0)?.code ?? 0;
}

const watchedFor = (uuid: string): Watched<Ending> =>
  kindOf(uuid) === 'batch'
    ? { path: `/v1/batches/${uuid}/watch`, endingOf: (line) => endOfBatch(line as BatchStatus) }
    : {
        path: `/v1/requests/${uuid}/watch`,
        endingOf: (line) => endOfRequest(line as RequestProgress),
        warningOf: (line) => whyStalled(line as RequestProgress),
      };

function whyStalled({
  request,
  withdrawn,
  unplaceable,
  held_back: heldBack,
}: RequestProgress): string | undefined {
  const obstacle = unplaceable ?? heldBack;
  if (obstacle) return `${request.uuid} is waiting, because ${withSizes(obstacle)}`;
  if (request.state === 'Uncommitted')
    return `${request.uuid} is a draft, and will not run until it is committed`;
  if (request.waiting && request.priority !== 0) return `${request.uuid}: ${whyNoContainer(request)}`;
  if (request.priority !== 0 || withdrawn) return undefined;
  return `${request.uuid} is a preview, and will not end until it has a priority`;
}

function endOfRequest({ request, container, withdrawn }: RequestProgress): Ending | undefined {
  // A cancelled request is not Final while its container goes on for others.
  const goesOnForOthers = withdrawn && container && container.priority > 0;
  if (request.state !== 'Final' && !goesOnForOthers) return undefined;
  const { uuid, outcome, reused } = request;
  const completed = outcome === 'succeeded' || outcome === 'failed' ? container : null;
  const exitCode = completed?.exit_code ?? null;
  const report = (): void => {
    if (outcome === 'succeeded') return sayIfNotReusable(container);
    if (!container) return say(`${uuid}: ${whyNoContainer(request)}`);
    const status = request.state === 'Final' ? requestStatus(request, container) : 'Cancelled';
    say(`${uuid}: ${status}${status === 'Cancelled' ? '' : `. "reprise why ${uuid}" says more.`}`);
  };
  return {
    // An exit status has 8 bits, and a request can fail with exit code 0 if its output is rejected.
    code: outcome === 'succeeded' ? 0 : (exitCode ?? 0) & 0xff || NO_EXIT_CODE,
    result: { uuid, reused, exit_code: exitCode, output: completed?.output ?? null, request, container },
    report,
  };
}

function endOfBatch(batch: BatchStatus): Ending | undefined {
  const { uuid, state, counts } = batch;
  if (state === 'Running') return undefined;
  const report = (): void => {
    if (state === 'Succeeded') return;
    const tally = `${counts.failed} failed, ${counts.blocked} blocked and ${counts.cancelled} cancelled`;
    say(`${uuid}: ${tally}, of ${counts.total}. "reprise ls --batch ${uuid}" lists them.`);
  };
  return { code: { Succeeded: 0, Failed: 1, Cancelled: NO_EXIT_CODE }[state], result: batch, report };
}

function unfinished(uuid: string, timeout: number): Ending {
  const message = `${uuid} has not finished after ${formatSeconds(timeout)}, and goes on`;
  return { code: TIMED_OUT, result: { uuid, errors: [message] }, report: () => say(message) };
}
