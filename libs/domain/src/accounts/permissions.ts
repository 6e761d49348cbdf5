import { ownerOf, type State } from '../events/catalog';

/** Who is asking, once a token has been checked. */
export interface Caller {
  user: string;
  admin: boolean;
  /** The UUID of the token. */
  token: string;
  /** Set when the token is a container's own. */
  container?: string;
}

/** Users read what they own, and a container only through a request. Administrators read everything. */
export function mayRead(caller: Caller, state: State): boolean {
  if ('deleted' in state && state.deleted) return false;
  return caller.admin || audienceOf(state).includes(caller.user) || caller.container === state.uuid;
}

/** The users, administrators aside, who may read an object. */
export function audienceOf(state: State): string[] {
  if ('readers' in state) return state.readers;
  const owner = ownerOf(state);
  return owner ? [owner] : [];
}
