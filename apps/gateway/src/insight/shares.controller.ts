import { uuidOfKind } from '@reprise/arvados';
import { Bus } from '@reprise/bus';
import { ShareSubjects } from '@reprise/contracts';
import { notFound, SYSTEM_USERNAME } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { shareList, type ShareList } from '@reprise/replies';
import { Route, Routes, type Call } from '../http/route';

const QUERY = {
  user: uuidOfKind('user').optional().describe("Only this user's. Only administrators may name another."),
};

@Routes('v1/shares', { section: 'Usage and load' })
export class SharesController {
  constructor(
    private readonly journal: Journal,
    private readonly bus: Bus,
  ) {}

  @Route('GET', '', {
    summary: "List users' current shares of the executors. Only administrators see others' shares.",
    query: QUERY,
    reply: shareList,
  })
  async list({ caller, query, position }: Call<typeof QUERY>): Promise<ShareList> {
    const only = query.user ?? (caller.admin ? undefined : caller.user);
    if (only && only !== caller.user && !(caller.admin && (await this.journal.load('user', only))))
      throw notFound(`The user ${only}`);
    const { order, halfLifeSeconds, shares, more } = await this.bus.ask(ShareSubjects.read, {
      user: only,
      position,
    });
    const items: ShareList['items'] = [];
    for (const { user, resources, running, recent, weighted } of shares) {
      const { username = SYSTEM_USERNAME, limits } = (await this.journal.load('user', user)) ?? {};
      items.push({
        user,
        username,
        weight: limits?.weight ?? 1,
        resources,
        running,
        recent,
        share: weighted,
      });
    }
    return { order, half_life_seconds: halfLifeSeconds, items, more };
  }
}
