import type { Api, CommonRecord, List } from '@reprise/client';
import { KINDS } from '@reprise/domain';
import { resolveId } from '../ids/resolve';
import { REQUEST_FILTERS, type ListOptions } from './options';

const PAGE_SIZE = 1000;

function labelFilter(label: string): unknown[] {
  const [key, ...rest] = label.split('=');
  return rest.length > 0 ? [`properties.${key}`, '=', rest.join('=')] : [`properties.${key}`, 'exists', true];
}

async function creationTimeOf(api: Api, kind: string, id: string): Promise<string> {
  const uuid = await resolveId(api, id, { kinds: KINDS.filter((each) => each === kind) });
  const query = { select: ['created_at'], include_trash: true };
  return (await api.http.json<CommonRecord>('GET', `/v1/objects/${uuid}`, { query })).created_at;
}

/** The first `count` objects that pass the filters, the newest first. For any kind but requests. */
export async function findObjects(
  api: Api,
  kind: string,
  options: ListOptions,
  count: number,
): Promise<CommonRecord[]> {
  const misplaced = REQUEST_FILTERS.find((name) => options[name]);
  if (misplaced) throw new Error(`--${misplaced} applies only to requests.`);
  const { label = [], name, since, until, at } = options;
  const found: CommonRecord[] = [];
  let before = options.before && (await creationTimeOf(api, kind, options.before));
  while (found.length < count) {
    const filters = [
      ...label.map(labelFilter),
      ['name', '=', name],
      ['created_at', '>=', since],
      ['created_at', '<=', until],
      ['created_at', '<', before],
    ].filter(([, , operand]) => operand !== undefined);
    const limit = Math.min(count - found.length, PAGE_SIZE);
    const query = { kind, filters, order: ['created_at desc'], limit, count: 'none', as_of: at };
    const { items } = await api.http.json<List<CommonRecord>>('GET', '/v1/objects', { query });
    if (items.length === 0) break;
    found.push(...items);
    // No two objects are created at the same time.
    before = items.at(-1)?.created_at;
  }
  return found;
}
