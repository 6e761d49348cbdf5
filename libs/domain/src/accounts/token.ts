import type { Fact, Stamped } from '../events/envelope';
import { Refusal, type Decision } from '../values/refusal';
import type { Timestamp } from '../values/time';
import { owningUser, type Owner } from './ownership';
import type { Caller } from './permissions';

interface TokenState {
  user: string;
  /** A keyed hash of the secret, which itself is stored nowhere. */
  digest: string;
  expiresAt: Timestamp | null;
  /** Whether the token has been revoked. */
  deleted: boolean;
}

export type Token = Stamped<TokenState>;

export type TokenEvent = Fact<'TokenIssued', Omit<TokenState, 'deleted'>> | Fact<'TokenRevoked'>;

export function evolveToken(state: Token, event: TokenEvent): TokenState {
  switch (event.type) {
    case 'TokenIssued':
      return { ...event.data, deleted: false };
    case 'TokenRevoked':
      return { ...state, deleted: true };
  }
}

export interface IssueToken {
  caller: Caller;
  /** When the caller's own token expires. */
  callerExpiresAt: Timestamp | null;
  owner: Owner;
  digest: string;
  expiresAt: Timestamp | null;
}

/** A new token never outlives the token that made it. `present` exists if the command is a repeat. */
export function issueToken(present: Token | undefined, command: IssueToken): Decision<TokenEvent> {
  const { caller, owner, digest, callerExpiresAt: limit, expiresAt: wanted } = command;
  const user = owningUser(caller, owner);
  if (user instanceof Refusal) return user;
  const expiresAt = limit !== null && (wanted === null || wanted > limit) ? limit : wanted;
  return present ? [] : [{ type: 'TokenIssued', data: { user, digest, expiresAt } }];
}

export const revokeToken = (token: Token): TokenEvent[] =>
  token.deleted ? [] : [{ type: 'TokenRevoked', data: {} }];
