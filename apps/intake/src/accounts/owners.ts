import type { Source } from '@reprise/decisions';
import { isOwnAccount, kindOf, type Caller, type Owner } from '@reprise/domain';
import type { Transaction } from '@reprise/event-log';

/** The user or project that a new object is to be kept under. By default that is the caller. */
export async function loadOwner(source: Source, caller: Caller, uuid = caller.user): Promise<Owner> {
  if (isOwnAccount(caller, uuid)) return { uuid };
  return { uuid, state: await source.load(kindOf(uuid) === 'project' ? 'project' : 'user', uuid) };
}

/** The owner that an edit moves an object to, or undefined if the edit leaves the object where it is. */
export async function loadNewOwner(
  transaction: Transaction,
  caller: Caller,
  object: { attributes: { owner_uuid: string } },
  uuid: string | undefined,
): Promise<Owner | undefined> {
  return uuid === undefined || uuid === object.attributes.owner_uuid
    ? undefined
    : loadOwner(transaction, caller, uuid);
}
