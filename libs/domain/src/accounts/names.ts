import { invalid, type Refusal } from '../values/refusal';

/** The name to try next when an object's name is in use. */
export const uniqueName = (name: string, uuid: string): string => `${name} (${uuid.slice(-15)})`;

/** How a command deals with a name that its owner already uses. */
export interface Naming {
  /** Set if the wanted name is in use: the first name that `uniqueName` gives which is free. */
  alternativeName?: string;
  /** Whether to take the alternative. Otherwise the command is refused. */
  ensureUniqueName?: boolean;
}

/** Names are unique among one owner's projects, and among its collections that are out of the trash. */
export function chooseName<Name extends string | null>(
  kind: 'collection' | 'project',
  wanted: Name,
  { alternativeName, ensureUniqueName }: Naming,
): Name | string | Refusal {
  if (alternativeName === undefined) return wanted;
  return ensureUniqueName
    ? alternativeName
    : invalid('name', `its owner already has a ${kind} named ${JSON.stringify(wanted)}`);
}
