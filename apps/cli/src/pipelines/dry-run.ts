import type { Api, BatchEntryInput, BatchPreview, BatchPreviewItem } from '@reprise/client';
import { retrying } from '../batches/calls';
import { inFileWords } from '../batches/file-words';
import { groupBy } from '../batches/grouping';
import { listSome } from '../batches/summary';
import { counted } from '../terminal/format';
import { sendInParts, type Entries } from './parts';

type Action = BatchPreviewItem['action'];

const MAX_REASONS = 10;
const MAX_NAMES = 3;

const WORDS: Record<Action, string> = {
  reuse: 'would be reused',
  join: 'would share a run',
  run: 'would run',
  depends: 'may run',
  blocked: 'could not run',
};

/** What would become of each entry. A later part is told the outputs of the earlier entries that it refers to. */
export async function preview(api: Api, entries: Entries<BatchEntryInput>): Promise<BatchPreviewItem[]> {
  const items = new Map<string, BatchPreviewItem>();
  await sendInParts(entries, async ({ entries: requests }) => {
    const earlier = [...new Set(requests.flatMap(referencesOf))].flatMap((name) => items.get(name) ?? []);
    const json = {
      requests,
      outputs: Object.fromEntries(earlier.map((item) => [item.local_name, item.output])),
    };
    const part = await retrying(() => api.http.json<BatchPreview>('POST', '/v1/batches/preview', { json }));
    for (const item of part.items) items.set(item.local_name, item);
  });
  return [...items.values()];
}

function referencesOf({ mounts, after }: BatchEntryInput): string[] {
  const mounted = Object.values(mounts ?? {}).flatMap((mount) =>
    mount.kind === 'output' ? [mount.request] : mount.kind === 'outputs' ? Object.values(mount.requests) : [],
  );
  return [...mounted, ...(after ?? [])];
}

/** For each step, its counts, and then why its jobs would not be reused. The lines hold users' text. */
export function previewLines(items: BatchPreviewItem[]): string[] {
  const steps = Array.from(
    groupBy(items, ({ group }) => group ?? ''),
    ([step, jobs]) => [
      `${step}: ${describeActions(jobs)}`,
      ...reasonLines(jobs.filter(({ action }) => action !== 'reuse')).map((line) => `  ${line}`),
    ],
  );
  return [...steps.flat(), `${counted(items.length, 'job')} in all: ${describeActions(items)}`];
}

function describeActions(items: BatchPreviewItem[]): string {
  const byAction = groupBy<BatchPreviewItem, string>(items, ({ action }) => action);
  return Object.entries(WORDS)
    .flatMap(([action, words]) => (byAction.has(action) ? `${byAction.get(action)?.length} ${words}` : []))
    .join(', ');
}

/** Jobs with the same reason share a line. Those that would certainly run come first. */
function reasonLines(items: BatchPreviewItem[]): string[] {
  const certainFirst = items.toSorted((a, b) => Number(b.action === 'run') - Number(a.action === 'run'));
  const reasons = [
    ...groupBy(certainFirst, ({ action, reason }) => `${WORDS[action]}: ${inFileWords(reason)}`),
  ];
  const lines = reasons.slice(0, MAX_REASONS).map(([reason, jobs]) => {
    const names = jobs.map((job) => job.local_name);
    return `${listSome(names, MAX_NAMES)} ${reason}`;
  });
  const others = reasons.slice(MAX_REASONS).reduce((sum, [, jobs]) => sum + jobs.length, 0);
  return others > 0 ? [...lines, `and ${others} more, which --json lists`] : lines;
}
