import { checkMove, owningUser, type Owner } from '../accounts/ownership';
import { mayRead, type Caller, type Protected } from '../accounts/permissions';
import type { Fact, Owned, Stamped } from '../events/envelope';
import { changedMembers, isEmpty, type JsonObject } from '../values/json';
import { invalid, Refusal, type Decision } from '../values/refusal';

export interface LinkAttributes {
  owner_uuid: string;
  link_class: string;
  name: string | null;
  head_uuid: string | null;
  tail_uuid: string | null;
  properties: JsonObject;
}

interface LinkState extends Owned {
  attributes: LinkAttributes;
}

/** A label on an object. Arvados clients use links to name image collections and to tag outputs. */
export type Link = Stamped<LinkState>;

export type LinkEvent =
  | Fact<'LinkCreated', { user: string; attributes: LinkAttributes }>
  | Fact<'LinkEdited', { changes: Partial<LinkAttributes> }>
  | Fact<'LinkDeleted'>;

export function evolveLink(state: Link, event: LinkEvent): LinkState {
  switch (event.type) {
    case 'LinkCreated':
      return { ...event.data, deleted: false };
    case 'LinkEdited':
      return { ...state, attributes: { ...state.attributes, ...event.data.changes } };
    case 'LinkDeleted':
      return { ...state, deleted: true };
  }
}

/** The attributes that name the objects which a link joins. */
export const LINK_ENDS = ['head_uuid', 'tail_uuid'] as const;

export interface SaveLink {
  caller: Caller;
  attributes: Partial<LinkAttributes>;
  /** Those of the link's new head and tail that exist. */
  ends: Protected[];
}

export function createLink(command: SaveLink & { owner: Owner }): Decision<LinkEvent> {
  const { caller, owner, attributes: given } = command;
  if (given.link_class === undefined) return invalid('link_class', 'is required');
  const user = owningUser(caller, owner);
  if (user instanceof Refusal) return user;
  const defaults = { owner_uuid: owner.uuid, name: null, head_uuid: null, tail_uuid: null, properties: {} };
  const attributes = { ...defaults, ...given, link_class: given.link_class };
  return checkEnds(attributes, command) ?? [{ type: 'LinkCreated', data: { user, attributes } }];
}

export function editLink(link: Link, command: SaveLink & { owner?: Owner }): Decision<LinkEvent> {
  const changes = changedMembers(link.attributes, command.attributes);
  return (
    checkMove(command.caller, link, command.owner) ??
    checkEnds(changes, command) ??
    (isEmpty(changes) ? [] : [{ type: 'LinkEdited', data: { changes } }])
  );
}

export const deleteLink = (link: Link): LinkEvent[] =>
  link.deleted ? [] : [{ type: 'LinkDeleted', data: {} }];

function checkEnds(attributes: Partial<LinkAttributes>, { caller, ends }: SaveLink): Refusal | undefined {
  for (const field of LINK_ENDS) {
    const uuid = attributes[field];
    if (uuid && uuid !== caller.user && !ends.some((end) => end.uuid === uuid && mayRead(caller, end)))
      return invalid(field, `${uuid} was not found`);
  }
  return undefined;
}
