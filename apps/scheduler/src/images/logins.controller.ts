import { Controller, UseGuards } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { RegistryLogins } from '@reprise/access';
import { fromAny, JobMessage, SchedulerSubjects } from '@reprise/contracts';
import { entriesOf, loginUsersOf, type RegistryCredentials } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { parseReference } from '@reprise/registries';
import { ExecutorIdentityGuard } from '../admission/executor-identity.guard';
import { Locks } from '../jobs/locks';

/** Of a container that more requests want, the users of only so many are tried. */
const MAX_REQUESTS = 100;

/** Gives an executor a user's registry login, for the one image that it has to pull for that user. */
@Controller()
@UseGuards(ExecutorIdentityGuard)
export class LoginsController {
  constructor(
    private readonly locks: Locks,
    private readonly journal: Journal,
    private readonly logins: RegistryLogins,
  ) {}

  @MessagePattern(fromAny(SchedulerSubjects.requestLogin))
  async requestLogin(@Payload() job: JobMessage): Promise<RegistryCredentials | null> {
    const container = await this.locks.verify(job);
    const registry = parseReference(container.spec.image.pullable ?? '')?.registry;
    if (!registry) return null;
    const claims = entriesOf(container.claims).filter(({ priority }) => priority > 0);
    const requests = await Promise.all(
      claims.slice(0, MAX_REQUESTS).map(({ request }) => this.journal.load('request', request)),
    );
    for (const user of loginUsersOf(
      container,
      requests.filter((request) => request !== undefined),
    )) {
      const login = await this.logins.find(user, registry);
      if (login) return login.credentials;
    }
    return null;
  }
}
