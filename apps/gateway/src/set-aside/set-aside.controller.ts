import { Controller, Get, HttpCode, Post } from '@nestjs/common';
import type { SetAsideList, SetAsideRetried } from '@reprise/contracts';
import { forbidden, invalid, isUuid, matching } from '@reprise/domain';
import { sleep } from '@reprise/platform';
import { RETRY_REQUESTED, SetAsideStore, visibleTo } from '@reprise/set-aside';
import { Call, Called } from '../http/call';

/** How long a retry waits for the followers to have tried. */
const PATIENCE_MS = 20_000;
const POLL_MS = 100;

/** The objects that a follower of the log could not handle. */
@Controller('v1/set-aside')
export class SetAsideController {
  constructor(private readonly store: SetAsideStore) {}

  @Get()
  list(@Called() { caller }: Call): Promise<SetAsideList> {
    return this.store.list(visibleTo(caller));
  }

  @Post('retry')
  @HttpCode(200)
  async retry(@Called() call: Call): Promise<SetAsideRetried> {
    if (!call.caller.admin) throw forbidden('only an administrator can retry what was set aside');
    const uuid = call.parameter('uuid', matching(isUuid, 'a UUID'));
    const wanted = uuid === undefined ? {} : { uuid };
    const tried = await this.store.askForRetry(wanted);
    if (uuid !== undefined && tried === 0) throw invalid('uuid', `${uuid} is not set aside`);

    const deadline = Date.now() + PATIENCE_MS;
    while (Date.now() < deadline && (await this.store.count({ ...wanted, retryAt: RETRY_REQUESTED })) > 0)
      await sleep(POLL_MS);
    return { tried, ...(await this.store.list(wanted)) };
  }
}
