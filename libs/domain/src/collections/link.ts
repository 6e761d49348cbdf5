import type { Fact, Owned, Stamped } from '../events/envelope';
import type { JsonObject } from '../values/json';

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
