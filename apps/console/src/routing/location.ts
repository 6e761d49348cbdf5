import { withQuery, type Query } from '../api/http';
import { Store } from '../ui/store';

/** Browsers limit how often a page may rewrite its URL, and dragging the slider would exceed that limit. */
const URL_WRITE_DELAY_MS = 100;

/** The parsed fragment of the URL, such as `#/requests/UUID?at=120`. Browsers send no fragment to a server. */
export interface PageLocation {
  path: string[];
  query: Record<string, string | undefined>;
}

function parseFragment(): PageLocation {
  const [, path = '', query] = /^#?([^?]*)\??(.*)/s.exec(location.hash) ?? [];
  return { path: path.split('/').filter(Boolean), query: Object.fromEntries(new URLSearchParams(query)) };
}

const fragmentOf = (path: string[], query: Query): string => withQuery(`#/${path.join('/')}`, query);

export const currentLocation = new Store(parseFragment());

let pendingWrite: ReturnType<typeof setTimeout> | undefined;

addEventListener('hashchange', () => {
  clearTimeout(pendingWrite);
  currentLocation.set(parseFragment());
});

/** A link to a page, which keeps the log position that the user is viewing. */
export const linkTo = (path: string[], query: Query = {}): string =>
  fragmentOf(path, { at: currentLocation.value.query.at, ...query });

/** Goes to `next` with a new history entry, so that the browser's Back button returns here. */
export function navigate(next: PageLocation): void {
  clearTimeout(pendingWrite);
  history.replaceState(null, '', fragmentOf(currentLocation.value.path, currentLocation.value.query));
  history.pushState(null, '', fragmentOf(next.path, next.query));
  currentLocation.set(next);
}

/** Goes to `next` without adding a history entry. */
export function replaceLocation(next: PageLocation): void {
  clearTimeout(pendingWrite);
  pendingWrite = setTimeout(
    () => history.replaceState(null, '', fragmentOf(next.path, next.query)),
    URL_WRITE_DELAY_MS,
  );
  currentLocation.set(next);
}

/** The current location, with some query parameters changed. */
export const withQueryChanges = (changes: PageLocation['query']): PageLocation => ({
  path: currentLocation.value.path,
  query: { ...currentLocation.value.query, ...changes },
});
