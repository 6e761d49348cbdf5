import { clusterOf, systemUser } from '../values/ids';
import { invalid, Refusal } from '../values/refusal';
import { mayRead, type Caller, type Protected } from './permissions';

/** The user or project that a command names as an object's `owner_uuid`. */
export interface Owner {
  uuid: string;
  /** Undefined if there is no such user or project. It need not be loaded if `isOwnAccount` holds. */
  state?: Protected & { user: string };
}

/** Whether `uuid` is the caller's own user, or the system's user for an administrator. */
export const isOwnAccount = (caller: Caller, uuid: string): boolean =>
  uuid === caller.user || (caller.admin && uuid === systemUser(clusterOf(caller.user)));

/** The user to whom an object belongs when it is kept under `owner`. */
export function owningUser(caller: Caller, { uuid, state }: Owner): string | Refusal {
  if (isOwnAccount(caller, uuid)) return uuid;
  return state && mayRead(caller, state)
    ? state.user
    : invalid('owner_uuid', `no user or project ${uuid} was found`);
}

/** An object moves among one user's projects, and never to another user. */
export function checkMove(
  caller: Caller,
  object: { user: string; attributes: { owner_uuid: string } },
  owner: Owner | undefined,
): Refusal | undefined {
  if (!owner || owner.uuid === object.attributes.owner_uuid) return undefined;
  const user = owningUser(caller, owner);
  if (user instanceof Refusal) return user;
  return user === object.user ? undefined : invalid('owner_uuid', 'cannot give an object to another user');
}
