import { millisecondsOf } from '@reprise/domain';
import type { Journal } from '@reprise/event-log';
import type { Metrics } from '@reprise/platform';
import { EVERYTHING, type LookupRows, type ListRows } from '@reprise/read-models';
import type { SetAsideStore } from '@reprise/set-aside';

interface Sources {
  journal: Journal;
  listRows: ListRows;
  lookupRows: LookupRows;
  setAside: SetAsideStore;
}

/** Metrics about the whole cluster, which any process with access to MongoDB can give. */
export function addStorageMetrics(
  metrics: Metrics,
  { journal, listRows, lookupRows, setAside }: Sources,
): void {
  const count = async (kind: 'container' | 'executor', condition: object): Promise<number> =>
    (await listRows.at(0)).rows(kind).countDocuments(condition, { maxTimeMS: 2000 });
  const inState = (state: string): Promise<number> => count('container', { audience: EVERYTHING, state });

  metrics.add({
    name: 'reprise_log_position',
    type: 'gauge',
    help: 'The position that this process has read the log to.',
    read: () => journal.position,
  });
  metrics.add({
    name: 'reprise_projection_lag_events',
    type: 'gauge',
    help: 'How far the rows for lists are behind the log.',
    read: async () => Math.max(journal.position - ((await listRows.registry.live())?.position ?? 0), 0),
  });
  metrics.add({
    name: 'reprise_lookup_lag_events',
    type: 'gauge',
    help: 'How far the rows for decisions are behind the log.',
    read: async () => Math.max(journal.position - ((await lookupRows.registry.live())?.position ?? 0), 0),
  });
  metrics.add({
    name: 'reprise_set_aside_objects',
    type: 'gauge',
    label: 'follower',
    help: 'Objects that a follower of the log cannot handle, and has set aside.',
    read: () => setAside.countByFollower(),
  });
  metrics.add({
    name: 'reprise_containers',
    type: 'gauge',
    label: 'state',
    help: 'Containers that have not ended.',
    read: async () => ({
      Queued: await inState('Queued'),
      Locked: await inState('Locked'),
      Running: await inState('Running'),
    }),
  });
  metrics.add({
    name: 'reprise_oldest_queued_seconds',
    type: 'gauge',
    help: 'The age of the oldest container that waits for an executor. Previews do not count.',
    read: async () => {
      const oldest = await (
        await listRows.at(0)
      )
        .rows('container')
        .findOne(
          { audience: EVERYTHING, state: 'Queued', priority: { $gt: 0 } },
          { sort: { created_at: 1 }, projection: { created_at: 1 }, maxTimeMS: 2000 },
        );
      return oldest ? Math.max(Date.now() - millisecondsOf(oldest.created_at as string), 0) / 1000 : 0;
    },
  });
  metrics.add({
    name: 'reprise_executors',
    type: 'gauge',
    help: 'Executors that hold a lease.',
    read: () => count('executor', { live: true }),
  });
}
