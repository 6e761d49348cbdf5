import { readParameter, RESOURCE_OF, type SelectionOf } from '@reprise/arvados';
import { invalid, type JsonObject, type Kind } from '@reprise/domain';
import type { Call } from '../../http/route';
import { SELECT } from './methods';

/** A record as a call gets it: whole, or only the attributes that the call selects. */
export type Selected<K extends Kind> = SelectionOf<K> & JsonObject;

export const attributeNames = (kind: Kind): string[] => Object.keys(RESOURCE_OF[kind].record.shape);

/** The call's `select`. Read it before changing anything, so that a bad selection changes nothing. */
export function selectionOf(call: Call, kind: Kind): string[] | undefined {
  const selected = readParameter(SELECT, call.parameters, 'select');
  const unknown = selected?.find((name) => !Object.hasOwn(RESOURCE_OF[kind].record.shape, name));
  if (unknown !== undefined) throw invalid('select', `a ${kind} has no attribute "${unknown}"`);
  return selected?.length ? selected : undefined;
}

export const isSelected = (name: string, selected: string[] | undefined): boolean =>
  selected?.includes(name) ?? true;

export const pick = <T extends JsonObject>(record: T, selected: string[] | undefined): T =>
  selected
    ? (Object.fromEntries(['kind', ...selected].map((name) => [name, record[name] ?? null])) as T)
    : record;
