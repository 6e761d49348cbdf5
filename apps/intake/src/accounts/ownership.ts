import { clusterOf, invalid, kindOf, mayRead, systemUser, type Caller } from '@reprise/domain';
import type { Transaction } from '@reprise/event-log';

/** The user whose object it would be under `owner`, which is a user or a project. */
export async function userBehind(transaction: Transaction, caller: Caller, owner: string): Promise<string> {
  if (owner === caller.user || (caller.admin && owner === systemUser(clusterOf(caller.user)))) return owner;
  const found = await transaction.load(kindOf(owner) === 'project' ? 'project' : 'user', owner);
  if (!found || !mayRead(caller, found)) throw invalid('owner_uuid', `no user or project ${owner} was found`);
  return found.user;
}

/** An object moves among one user's projects, and never to another user. */
export async function checkMove(
  transaction: Transaction,
  caller: Caller,
  object: { user: string; attributes: { owner_uuid: string } },
  owner: string | undefined,
): Promise<void> {
  if (owner === undefined || owner === object.attributes.owner_uuid) return;
  if ((await userBehind(transaction, caller, owner)) !== object.user)
    throw invalid('owner_uuid', 'cannot give an object to another user');
}
