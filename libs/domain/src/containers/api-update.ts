import type { Caller } from '../accounts/permissions';
import { EMPTY_CONTENT, type Content } from '../collections/collection';
import { forbidden, invalid, Refusal, type Decision } from '../values/refusal';
import type { Container, ContainerEvent, ContainerStatus, Report } from './container';
import { cancel, complete, lock, report, reportChanges, start, unlock } from './lifecycle';

export interface ApiUpdate {
  caller: Caller;
  report: Report;
  state?: ContainerStatus;
  result?: { exitCode?: number; log?: Content };
  /** The container's token, should this lock it. */
  newAuth: string;
}

/**
 * A container's own token may report on it. An administrator's token may act as a dispatcher: it
 * locks a queued container, and from then on only that token moves it.
 */
export function updateThroughApi(container: Container, update: ApiUpdate): Decision<ContainerEvent> {
  const { caller, state, result = {} } = update;
  const auth = container.lock?.auth ?? '';
  const moves =
    state !== undefined && (state !== container.status || state === 'Locked' || state === 'Queued');

  if (caller.container === container.uuid) {
    if (moves || result.exitCode !== undefined || result.log) {
      return forbidden(
        "a container's own token can set only output, output_properties, progress and runtime_status",
      );
    }
    return report(container, caller.token, update.report);
  }
  if (!caller.admin)
    return forbidden('only the system, and a running container itself, can change a container');
  const { abilities } = container.scheduling;
  // Arvados's dispatchers know neither attribute, and have no way to say that they do.
  if (state === 'Locked' && abilities)
    return invalid('state', `only an executor can lock a container that sets ${abilities.join(' and ')}`);
  if (state === 'Locked') return lock(container, { holder: caller.token, auth: update.newAuth });
  if (state === 'Queued' && container.status !== 'Locked') return unlock(container, auth, '');
  if (container.lock && container.lock.holder !== caller.token)
    return forbidden(`${container.uuid} is locked by ${container.lock.holder}`);
  if (result.exitCode !== undefined && state !== 'Complete')
    return invalid('exit_code', 'is set with the state Complete');
  if (result.log && state !== 'Complete' && state !== 'Cancelled')
    return invalid('log', 'is set with the state Complete or Cancelled');

  const moved = moves ? move(container, auth, state, update) : [];
  if (moved instanceof Refusal) return moved;
  if (Object.values(update.report).every((value) => value === undefined)) return moved;
  if (!container.lock) return invalid('state', `a ${container.status} container cannot be changed`);
  if (moves && state === 'Running') return [...moved, ...reportChanges(container, update.report)];
  const reported = report(container, auth, update.report);
  return reported instanceof Refusal ? reported : [...reported, ...moved];
}

function move(
  container: Container,
  auth: string,
  state: ContainerStatus,
  { report: said, result = {} }: ApiUpdate,
): Decision<ContainerEvent> {
  if (state === 'Cancelled') return cancel(container, null, { cause: 'stopped', log: result.log });
  if (!container.lock) return invalid('state', `a ${container.status} container cannot become ${state}`);
  if (state === 'Queued') return unlock(container, auth, 'Its dispatcher unlocked it.');
  if (state === 'Running') return start(container, auth);
  if (result.exitCode === undefined) return invalid('exit_code', 'is required to make a container Complete');
  const completion = {
    exitCode: result.exitCode,
    output: EMPTY_CONTENT,
    log: result.log ?? EMPTY_CONTENT,
    outOfMemory: false,
  };
  return complete(container, auth, completion, said.output);
}
