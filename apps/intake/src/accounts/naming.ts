import type { Lookups } from '@reprise/decisions';
import { invalid, uniqueName } from '@reprise/domain';
import type { Transaction } from '@reprise/event-log';

export interface Naming {
  kind: 'collection' | 'project';
  uuid: string;
  owner: string;
  name: string;
  /** Whether a name that is in use is changed, or refused. */
  ensureUnique: boolean | undefined;
}

export async function claimName(lookups: Lookups, transaction: Transaction, naming: Naming): Promise<string> {
  const { kind, uuid, owner, name } = naming;
  if (!(await lookups.isNameTaken(transaction, kind, { owner, name, by: uuid }))) return name;
  if (!naming.ensureUnique)
    throw invalid('name', `its owner already has a ${kind} named ${JSON.stringify(name)}`);
  return claimName(lookups, transaction, { ...naming, name: uniqueName(name, uuid) });
}
