import type { Fact, Stamped } from '../events/envelope';
import type { Timestamp } from '../values/time';

interface TokenState {
  user: string;
  /** A keyed hash of the secret, which itself is stored nowhere. */
  digest: string;
  expiresAt: Timestamp | null;
  /** Revoked. */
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
