import { existsSync } from 'node:fs';
import path from 'node:path';
import { Http } from '@reprise/client';
import { isRefusal } from '@reprise/domain';
import { messageOf } from '@reprise/platform';
import type { StackStatus } from '@reprise/replies';
import { chooseTarget, credentialsOf, type Target } from '../connection/connect';
import type { Credentials } from '../connection/saved-login';
import type { CommonOptions } from '../terminal/options';
import { printJson, printTable } from '../terminal/output';
import { findStackProcess, logFile } from './data-dir';
import { statusRows, type StatusReport } from './status-report';

export type StatusOptions = CommonOptions & { timeout: number };

type Finding = Pick<StatusReport, 'state' | 'problems'> & Partial<StatusReport>;

const ANOTHER_SERVER: Finding = { state: 'down', problems: ['what answers there is not a Reprise gateway'] };

export async function status(options: StatusOptions): Promise<void> {
  const target = chooseTarget(options, process.env);
  const { state, problems, ...details } = await examine(target, options.timeout);
  const report: StatusReport = {
    state,
    problems,
    source: target.source,
    url: null,
    data_dir: target.source === 'data-dir' ? path.resolve(target.dataDir) : null,
    pid: null,
    user: null,
    work: null,
    executors: null,
    set_aside: null,
    ...details,
  };
  if (state !== 'up') process.exitCode = 1;
  if (options.json) printJson(report);
  else printTable(statusRows(report));
}

async function examine(target: Target, seconds: number): Promise<Finding> {
  const local = target.source === 'data-dir' ? await findStackProcess(target.dataDir) : undefined;
  if (local?.is === 'killed') {
    const problem =
      'its process was killed. "reprise up" starts it again, and "reprise down" ends what it left';
    return { state: 'down', problems: [problem] };
  }
  const pid = local?.is === 'running' ? local.pid : null;
  const credentials = credentialsOf(target);
  if (credentials) return { url: credentials.url, pid, ...(await askGateway(credentials, seconds)) };
  if (pid) return { state: 'not-ready', pid, problems: ['it is starting or stopping'] };
  const log = target.source === 'data-dir' && logFile(target.dataDir);
  const earlier = log && existsSync(log) ? `; the last one's log is ${log}` : '';
  return { state: 'down', problems: [`no stack is running. "reprise up -d" starts one${earlier}`] };
}

export async function askGateway({ url, token }: Credentials, seconds: number): Promise<Finding> {
  const signal = AbortSignal.timeout(seconds * 1000);
  const gatewayAnswers = isGateway(url, signal);
  try {
    const { problems, user, work, executors, set_aside } = await readStatus(new Http(url, token, signal));
    if (!Array.isArray(problems) || !user?.username) return ANOTHER_SERVER;
    return { state: problems.length > 0 ? 'unhealthy' : 'up', problems, user, work, executors, set_aside };
  } catch (error) {
    if (isRefusal(error, 'unauthenticated'))
      return { state: 'unauthenticated', problems: [`it refused the token: ${error.message}`] };
    if (error instanceof SyntaxError || isRefusal(error, 'not-found')) return ANOTHER_SERVER;
    const timedOut = signal.aborted;
    if (!(await gatewayAnswers))
      return { state: 'down', problems: [timedOut ? `it did not answer in ${seconds} s` : messageOf(error)] };
    const stalled = `the gateway is there, but gave no status in ${seconds} s: it is overloaded, or MongoDB hangs`;
    return { state: 'unhealthy', problems: [timedOut ? stalled : messageOf(error)] };
  }
}

/** A gateway of an earlier release has no `/v1/status`, and can give only its health and the user. */
async function readStatus(http: Http): Promise<Pick<StatusReport, keyof StackStatus>> {
  try {
    return await http.json<StackStatus>('GET', '/v1/status');
  } catch (error) {
    if (!isRefusal(error, 'not-found')) throw error;
  }
  await http.json('GET', '/healthz');
  const { uuid, username, is_admin } = await http.json<StackStatus['user']>(
    'GET',
    '/arvados/v1/users/current',
  );
  return { problems: [], user: { uuid, username, is_admin }, work: null, executors: null, set_aside: null };
}

/** Tells a gateway that fails calls from no answer, or a proxy's. This route needs neither a token nor MongoDB. */
const isGateway = (url: string, signal: AbortSignal): Promise<boolean> =>
  new Http(url, '', signal).json('GET', '/arvados/v1/config').then(
    () => true,
    () => false,
  );
