import { resuming, type Api } from '@reprise/client';
import { isRefusal, unavailable, type ApplicationStatus } from '@reprise/domain';
import type { CommonOptions } from '../terminal/options';
import { print, printable, printJson, say } from '../terminal/output';
import { pathOf, type ApplicationRecord } from './records';
import { printStatus } from './status';

export interface WaitOptions extends CommonOptions {
  wait?: boolean;
}

export const INACTIVE_STATES: ApplicationStatus[] = ['stopped', 'succeeded', 'failed', 'destroyed'];

/** Yields the application's current state, and then each change, until the application is destroyed. */
export const watch = (api: Api, known: ApplicationRecord): AsyncGenerator<ApplicationRecord> =>
  resuming(() => changes(api, known));

async function* changes(api: Api, known: ApplicationRecord): AsyncGenerator<ApplicationRecord> {
  try {
    for await (const line of api.http.lines(`${pathOf(known.uuid)}/watch`)) {
      if (!line) continue;
      const application = JSON.parse(line) as ApplicationRecord;
      yield application;
      if (application.state === 'destroyed') return;
    }
  } catch (error) {
    if (!isRefusal(error, 'not-found')) throw error;
    yield { ...known, state: 'destroyed', instances: [] };
    return;
  }
  throw unavailable('the gateway closed the stream');
}

const isHalted = ({ state, diagnostics }: ApplicationRecord): boolean =>
  state === 'upgrading' && diagnostics?.startsWith('The upgrade has halted') === true;

async function waitUntilSettled(api: Api, first: ApplicationRecord): Promise<ApplicationRecord> {
  let last = first;
  for await (const application of watch(api, first)) {
    const { state, diagnostics } = application;
    if (state === 'ready' || INACTIVE_STATES.includes(state) || isHalted(application)) return application;
    if (diagnostics && diagnostics !== last.diagnostics) say(diagnostics);
    last = application;
  }
  return last;
}

/**
 * Prints the result of an accepted change: at once, or with `--wait` when the change is complete. `isShutdown`
 * marks a stop or a destroy, which succeeds whatever state the application ends in.
 */
export async function reportChange(
  api: Api,
  accepted: ApplicationRecord,
  options: WaitOptions,
  isShutdown = false,
): Promise<void> {
  const application = options.wait ? await waitUntilSettled(api, accepted) : accepted;
  if (options.json) printJson({ ...application, warnings: accepted.warnings });
  else if (options.wait && !isShutdown) printStatus(application);
  else print(`${application.uuid} ${printable(application.name)} ${application.state}`);
  if (options.wait && !isShutdown && (application.state === 'failed' || isHalted(application)))
    process.exitCode = 1;
}
