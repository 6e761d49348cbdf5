import type { VNode } from 'preact';
import { linkTo } from '../routing/location';

const UUIDS = /\b([a-z0-9]{5}-[a-z0-9]{5}-[a-z0-9]{15})\b/;

/** The page that shows each kind of object, by the middle of its UUID. */
const PAGES = new Map([
  ['xvhdp', 'requests'],
  ['4pp11', 'applications'],
  ['t00l5', 'tools'],
]);
const CONTAINER = 'dz642';

export const isUuid = (text: string): boolean => UUIDS.exec(text)?.[0] === text;

/** A container links to its requests, and an object with no page of its own links to its events. */
function hrefOf(uuid: string): string {
  const [, infix = ''] = uuid.split('-');
  const page = PAGES.get(infix);
  if (page) return linkTo([page, uuid]);
  return infix === CONTAINER ? linkTo(['requests'], { search: uuid }) : linkTo(['history'], { object: uuid });
}

export const ObjectLink = ({ uuid }: { uuid: string }): VNode => (
  <a class="mono uuid" href={hrefOf(uuid)}>
    {uuid}
  </a>
);

/** Text in which each UUID is a link. */
export const LinkedText = ({ text }: { text: string }): VNode => (
  <>{text.split(UUIDS).map((part, index) => (index % 2 ? <ObjectLink key={index} uuid={part} /> : part))}</>
);
