import { Store } from '../kit/store';

const KEY = 'reprise.token';

/** Kept by the browser, so that a link to the console opens signed in, in any tab. */
export const token = new Store(localStorage.getItem(KEY));

/** Why the last session ended, unless the user ended it. */
export const farewell = new Store<string | undefined>(undefined);

export function signIn(given: string): void {
  localStorage.setItem(KEY, given);
  farewell.set(undefined);
  token.set(given);
}

export function signOut(reason?: string): void {
  localStorage.removeItem(KEY);
  farewell.set(reason);
  token.set(null);
}

addEventListener('storage', () => token.set(localStorage.getItem(KEY)));
