import { withQuery, type Query } from '../api/http';
import { Store } from '../kit/store';

/** Browsers limit how often a page may rewrite its address, and a dragged slider would pass that. */
const ADDRESS_DELAY_MS = 100;

/** What the address says after its `#`: `#/requests/UUID?at=120`. None of it is sent to a server. */
export interface Place {
  path: string[];
  query: Record<string, string | undefined>;
}

function readAddress(): Place {
  const [, path = '', query] = /^#?([^?]*)\??(.*)/s.exec(location.hash) ?? [];
  return { path: path.split('/').filter(Boolean), query: Object.fromEntries(new URLSearchParams(query)) };
}

const addressOf = (path: string[], query: Query): string => withQuery(`#/${path.join('/')}`, query);

export const place = new Store(readAddress());

let pendingWrite: ReturnType<typeof setTimeout> | undefined;

addEventListener('hashchange', () => {
  clearTimeout(pendingWrite);
  place.set(readAddress());
});

/** A link to a page, at the moment that is being looked at. */
export const linkTo = (path: string[], query: Query = {}): string =>
  addressOf(path, { at: place.value.query.at, ...query });

/** Moves, so that the browser's Back returns here. */
export function visit(next: Place): void {
  clearTimeout(pendingWrite);
  history.replaceState(null, '', addressOf(place.value.path, place.value.query));
  history.pushState(null, '', addressOf(next.path, next.query));
  place.set(next);
}

export function replace(next: Place): void {
  clearTimeout(pendingWrite);
  pendingWrite = setTimeout(
    () => history.replaceState(null, '', addressOf(next.path, next.query)),
    ADDRESS_DELAY_MS,
  );
  place.set(next);
}

/** This page, with some of its query changed. */
export const amended = (changes: Place['query']): Place => ({
  path: place.value.path,
  query: { ...place.value.query, ...changes },
});
