import { forbidden } from '../values/refusal';

/** Who is asking, once a token has been checked. */
export interface Caller {
  user: string;
  admin: boolean;
  /** The UUID of the token. */
  token: string;
  /** Set when the token is a container's own. */
  container?: string;
}

/** The members of any object's state that decide who may read the object. */
export interface Protected {
  uuid: string;
  user?: string;
  readers?: string[];
  deleted?: boolean;
}

/** Null for an object that the system owns. */
export const ownerOf = (state: Protected): string | null => state.user ?? null;

/** The users, administrators aside, who may read an object. */
export const audienceOf = ({ readers, user }: Protected): string[] => readers ?? (user ? [user] : []);

/** Users read what they own, and a container only through a request. Administrators read everything. */
export function mayRead(caller: Caller, state: Protected): boolean {
  if (state.deleted) return false;
  return caller.admin || audienceOf(state).includes(caller.user) || caller.container === state.uuid;
}

/** Who may take each restricted action. An action's name completes the sentence of its refusal. */
const ACTIONS = {
  'create users': 'administrators',
  'change limits': 'administrators',
  'disable or enable users': 'administrators',
  'register a repository': 'administrators',
  'remove a repository': 'administrators',
  'collect garbage': 'administrators',
  'list poison messages': 'administrators',
  'make a token that would outlive it': 'all but containers',
  'revoke tokens': 'all but containers',
  'change registry logins': 'all but containers',
  // The application would outlive the container, and so escape the cancelling of the container's children.
  'launch an application': 'all but containers',
} as const;

/** Throws unless the caller may take the action. Call it first, before the command's body is read. */
export function authorise(caller: Caller, action: keyof typeof ACTIONS): void {
  if (ACTIONS[action] === 'administrators') {
    if (!caller.admin) throw forbidden(`only an administrator can ${action}`);
  } else if (caller.container) throw forbidden(`a container's token cannot ${action}`);
}
