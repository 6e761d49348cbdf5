import { Journal } from '@reprise/event-log';
import { messageOf, withTimeLimit } from '@reprise/platform';
import { audienceKey, LIST_OPTIONS, ListRows } from '@reprise/read-models';
import { stackStatus, type NodeRecord, type StackStatus } from '@reprise/replies';
import { Connections } from '@reprise/service';
import { SetAsideStore, visibleTo } from '@reprise/set-aside';
import { Route, Routes, type Call } from '../http/route';
import { NodeRecords } from '../nodes/node-records';

/** A part that takes longer is reported as a problem, so that the rest is still answered. */
const PART_MS = 5000;

@Routes('v1/status', { section: 'Operations' })
export class StatusController {
  /** Calls that overlap share one round of checks, because each check calls a server. */
  private checking?: Promise<Record<string, string>>;

  constructor(
    private readonly connections: Connections,
    private readonly journal: Journal,
    private readonly listRows: ListRows,
    private readonly nodes: NodeRecords,
    private readonly setAside: SetAsideStore,
  ) {}

  @Route('GET', '', {
    summary: "Read the stack's health, its executors, and how much of your work is under way.",
    reply: stackStatus,
  })
  async get(call: Call): Promise<StackStatus> {
    const { caller } = call;
    const causes: Record<string, string> = {};
    const part = <T>(name: string, reading: Promise<T>): Promise<T | null> =>
      withTimeLimit(PART_MS, reading, () => new Error('no answer in time')).catch((error: unknown) => {
        causes[name] = messageOf(error);
        return null;
      });

    const [checks, lists, setAside, user] = await Promise.all([
      this.checks(),
      part(
        'lists',
        call.read('list', () => Promise.all([this.work(call), this.executors(call)])),
      ),
      part('set-aside objects', this.setAside.count(visibleTo(caller))),
      this.journal.load('user', caller.user),
    ]);
    const [work = null, present] = lists ?? [];
    if (present?.some(({ silent }) => silent === null)) causes.scheduler = 'it does not answer';

    return {
      problems: Object.entries({ ...checks, ...causes })
        .filter(([, cause]) => cause !== 'ok')
        // A cause may name the operator's hosts, folders and buckets.
        .map(([name, cause]) => `${name}: ${caller.admin ? cause : 'it is not working'}`),
      user: { uuid: caller.user, username: user?.username ?? 'root', is_admin: caller.admin },
      work,
      executors: present
        ? {
            ready: present.filter(({ state }) => state === 'ready').length,
            items: caller.admin ? present : undefined,
          }
        : null,
      set_aside: setAside,
    };
  }

  private checks(): Promise<Record<string, string>> {
    return (this.checking ??= this.connections.health.report().finally(() => (this.checking = undefined)));
  }

  /** Each count reads only unfinished work, by the index on audience and state. */
  private async work({ caller, position }: Call): Promise<StackStatus['work']> {
    const generation = await this.listRows.at(position);
    const options = { ...LIST_OPTIONS, hint: { audience: 1, state: 1, created_at: 1, _id: 1 } };
    const count = (kind: 'request' | 'container', condition: object): Promise<number> =>
      generation.rows(kind).countDocuments({ audience: audienceKey(caller), ...condition }, options);
    const [running, queued, waiting] = await Promise.all([
      count('container', { state: 'Running' }),
      count('container', { state: { $in: ['Queued', 'Locked'] }, priority: { $gt: 0 } }),
      count('request', { state: 'Committed', container_uuid: null }),
    ]);
    return { running, queued, waiting };
  }

  private executors({ caller, position }: Call): Promise<NodeRecord[]> {
    return this.nodes.present(position, { withLoad: caller.admin });
  }
}
