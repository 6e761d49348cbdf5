import type { Api, ContainerRecord, RequestProgress, RequestRecord } from '@reprise/client';
import { isRefusal } from '@reprise/domain';
import { JOB_DEFAULTS } from '@reprise/jobs';
import { connect } from '../connection/connect';
import { allowedPriority } from '../connection/own-limits';
import { saveOutput, withOutputFolder } from '../files/output-folder';
import { whyNoContainer } from '../outcomes/no-container';
import { adviceFor, overRequestOf } from '../outcomes/resource-use';
import { withPullProgress } from '../registries/pull-progress';
import { formatSeconds } from '../terminal/format';
import type { CommonOptions } from '../terminal/options';
import { print, printJson, say } from '../terminal/output';
import { sayIfNotReusable, runInForeground } from './foreground';
import { prepareRequest, type SubmissionOptions } from './submission';

export type RunOptions = CommonOptions & SubmissionOptions & { detach?: boolean };

/** The container did not complete, or not all that it printed could be delivered. */
const FAILED = 125;

export async function run(command: string[], options: RunOptions): Promise<void> {
  const api = connect(options);
  const { json, output, detach } = options;
  if (detach && output)
    throw new Error('--detach does not wait for the output. Fetch it later with "reprise get REQUEST".');

  await withOutputFolder(output, async () => {
    const attributes = await prepareRequest(api, command, options);
    const submit = (): Promise<RequestRecord> =>
      withPullProgress(api, new Set([options.image]), () => createRequest(api, attributes, options));
    if (detach) return submit().then((request) => (json ? printJson(request) : print(request.uuid)));
    // With --json, standard output has the result and nothing else.
    const { request, container, losses } = await runInForeground(api, submit, {
      noun: 'request',
      toStderr: json,
    });

    say(describeOutcome({ request, container }));
    sayIfNotReusable(container);
    const advice = container && !request.reused && overRequestOf(container);
    if (advice) say(advice);
    for (const loss of losses) say(loss);
    if (output && container?.output) await saveOutput(api, container, output);
    const exitCode = container?.exit_code ?? null;
    if (json)
      printJson({
        reused: request.reused,
        exit_code: exitCode,
        output: container?.output ?? null,
        request,
        container,
        ...(losses.length > 0 && { errors: losses }),
      });
    process.exitCode = losses.length > 0 ? FAILED : (exitCode ?? FAILED);
  });
}

/** The default priority gives way to the user's limit, which is asked for only after a refusal. */
async function createRequest(api: Api, attributes: object, options: RunOptions): Promise<RequestRecord> {
  try {
    return await api.create('container_requests', attributes);
  } catch (error) {
    const isDefaultRefused =
      options.priority === undefined && isRefusal(error, 'invalid') && error.message.startsWith('priority:');
    if (!isDefaultRefused) throw error;
    const priority = await allowedPriority(api, JOB_DEFAULTS.priority);
    return api.create('container_requests', { ...attributes, priority });
  }
}

const durationOf = ({ started_at: start, finished_at: end }: ContainerRecord): string =>
  formatSeconds((Date.parse(end ?? '') - Date.parse(start ?? '')) / 1000);

function describeOutcome({ request, container }: RequestProgress): string {
  if (request.blocked_reason) return whyNoContainer(request);
  if (container?.state !== 'Complete') {
    const error = container?.runtime_status.error;
    if (typeof error === 'string') return `did not complete: ${error}`;
    // A request that still has its priority was not cancelled: it timed out while a shared container kept running.
    return request.priority && request.reused ? 'did not complete within --timeout' : 'cancelled';
  }
  const memory = container.out_of_memory ? `; ${adviceFor(container)}` : '';
  const how = request.reused ? `reused ${container.uuid}, which took` : `ran ${container.uuid} in`;
  return `${how} ${durationOf(container)}: exit code ${container.exit_code}${memory}`;
}
