import { invalid, isUuid } from '@reprise/domain';
import { sleep } from '@reprise/platform';
import { matching } from '@reprise/schema';
import {
  RETRY_REQUESTED,
  setAsideList,
  setAsideRetried,
  SetAsideStore,
  visibleTo,
  type SetAsideList,
  type SetAsideRetried,
} from '@reprise/set-aside';
import { administrators, Route, Routes, type Call } from '../http/route';

/** How long a retry waits for the followers to have tried. */
const RETRY_WAIT_MS = 20_000;
const POLL_MS = 100;

const RETRY_QUERY = {
  uuid: matching(isUuid, 'a UUID').optional().describe('Only this object. By default, all.'),
};

/** The objects that a follower of the log could not handle. */
@Routes('v1/set-aside', { section: 'Operations' })
export class SetAsideController {
  constructor(private readonly store: SetAsideStore) {}

  @Route('GET', '', {
    summary: 'List your objects that a service could not handle, with the causes.',
    reply: setAsideList,
  })
  list({ caller }: Call): Promise<SetAsideList> {
    return this.store.list(visibleTo(caller));
  }

  @Route('POST', 'retry', {
    summary: 'Try the objects that were set aside again, and list those that still fail.',
    access: administrators('retry what was set aside'),
    query: RETRY_QUERY,
    reply: setAsideRetried,
  })
  async retry(call: Call<typeof RETRY_QUERY>): Promise<SetAsideRetried> {
    const { uuid } = call.query;
    const wanted = uuid === undefined ? {} : { uuid };
    const tried = await this.store.askForRetry(wanted);
    if (uuid !== undefined && tried === 0) throw invalid('uuid', `${uuid} is not set aside`);

    const deadline = Date.now() + RETRY_WAIT_MS;
    while (Date.now() < deadline && (await this.store.count({ ...wanted, retryAt: RETRY_REQUESTED })) > 0)
      await sleep(POLL_MS);
    return { tried, ...(await this.store.list(wanted)) };
  }
}
