import { Store } from '../ui/store';

const KEY = 'reprise.token';

/** Kept in local storage, so that a link to the console opens signed in, in any tab. */
export const token = new Store(localStorage.getItem(KEY));

/** Why signing in failed, or why the last session ended if the user did not end it. */
export const signInError = new Store<string | undefined>(undefined);

export function signIn(given: string): void {
  localStorage.setItem(KEY, given);
  signInError.set(undefined);
  token.set(given);
}

export function signOut(reason?: string): void {
  localStorage.removeItem(KEY);
  signInError.set(reason);
  token.set(null);
}

addEventListener('storage', () => token.set(localStorage.getItem(KEY)));
