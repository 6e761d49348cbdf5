import type { Api } from '@reprise/client';
import { relativePath } from '@reprise/manifests';
import type { Place, Step } from '@reprise/pipelines';
import { inParallel } from '@reprise/platform';
import { resolveId } from '../ids/resolve';
import { placed } from './mistakes';

const CHECKS_AT_ONCE = 8;

/**
 * Checks that the collections and the outside requests that the steps name can be read.
 * Returns the UUID of each such request, by the id in the file.
 */
export async function resolveReferences(api: Api, steps: Step[]): Promise<Map<string, string>> {
  const uuids = new Map<string, string>();
  const checks = new Map<string, { place: Place; check: () => Promise<void> }>();
  const addCheck = (key: string[], place: Place, check: () => Promise<void>): void => {
    if (!checks.has(JSON.stringify(key))) checks.set(JSON.stringify(key), { place, check });
  };
  const addRequest = ({ id, place }: { id: string; place: Place }): void =>
    addCheck(['request', id], place, async () => void uuids.set(id, await readableRequest(api, id)));

  for (const step of steps) {
    step.afterRequests.forEach(addRequest);
    for (const input of Object.values(step.inputs)) {
      if (input.kind === 'request') addRequest(input);
      if (input.kind === 'collection')
        addCheck(['collection', input.id, input.path], input.place, () => checkCollection(api, input));
    }
  }
  await inParallel(checks.values(), CHECKS_AT_ONCE, ({ place, check }) =>
    check().catch((error: unknown) => {
      throw placed(place, error);
    }),
  );
  return uuids;
}

async function readableRequest(api: Api, id: string): Promise<string> {
  const uuid = await resolveId(api, id, { kinds: ['request'] });
  await api.get('container_requests', uuid, { select: ['uuid'] });
  return uuid;
}

async function checkCollection(api: Api, { id, path }: { id: string; path: string }): Promise<void> {
  const inner = relativePath(path);
  if (inner === '') await api.get('collections', id, { select: ['portable_data_hash'] });
  else if (!(await api.tree(id)).kindOf(inner)) throw new Error(`${inner} is not in the collection ${id}`);
}
