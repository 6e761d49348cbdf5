import { connect } from '../connection/connect';
import { print, printJson, printTable, say } from '../terminal/output';
import { findObjects } from './objects';
import { hasFilters, looksLikeSelector, type ListOptions } from './options';
import { findRequests, recordsOf } from './requests';
import { tableOf } from './tables';

const pluralOf = (kind: string): string => `${kind.replace(/y$/, 'ie').replace(/ch$/, 'che')}s`;

export async function list(options: ListOptions): Promise<void> {
  const api = connect(options);
  const kinds = [options.containers && 'container', options.collections && 'collection', options.kind];
  const [kind = 'request', another] = kinds.filter((given) => typeof given === 'string');
  if (another) throw new Error('Give only one of --containers, --collections and --kind.');

  // One more than the limit shows whether there is another page.
  const limit = options.all ? Infinity : options.limit;
  const found: { uuid: string }[] = await (kind === 'request'
    ? findRequests(api, options, limit + 1)
    : findObjects(api, kind, options, limit + 1));
  const items = found.slice(0, limit);
  const uuids = items.map(({ uuid }) => uuid);

  const selector = items.length === 0 && options.label?.find(looksLikeSelector);
  if (selector)
    say(
      `warning: --label ${selector} was read as one NAME or NAME=VALUE. It takes no operators or lists: repeat it for several labels`,
    );

  if (options.json) return printJson(kind === 'request' ? await recordsOf(api, uuids, options) : items);
  if (options.quiet) for (const uuid of uuids) print(uuid);
  else if (items.length > 0) printTable(tableOf(kind, items, options.at !== undefined));
  else say(`there ${options.at ? 'were' : 'are'} no ${hasFilters(options) ? 'such ' : ''}${pluralOf(kind)}`);
  if (found.length > limit) say(`there are more: add "--before ${uuids.at(-1)}" for the next page, or --all`);
}
