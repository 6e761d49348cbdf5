import { Injectable } from '@nestjs/common';
import { SecretStore, type SecretMounts } from '@reprise/access';
import type { Command, Written } from '@reprise/contracts';
import { Decider, Lookups } from '@reprise/decisions';
import {
  applicationUuid,
  isEmpty,
  Keys,
  launchApplication,
  type Application,
  type ApplicationSpec,
  type NewApplication,
} from '@reprise/domain';
import type { Transaction } from '@reprise/event-log';
import { Batcher } from '@reprise/platform';
import { Terms } from '@reprise/read-models';

/** Records a new application under the next free number. */
@Injectable()
export class Launcher {
  /** The highest number that this process has seen taken. */
  private highest = 0;
  /** Launches compete for the next number, so one process runs them one at a time. */
  private readonly launches = new Batcher<() => Promise<Written>, Written>(
    ([launch]) => (launch as () => Promise<Written>)(),
    1,
  );

  constructor(
    private readonly decider: Decider,
    private readonly lookups: Lookups,
    private readonly secrets: SecretStore,
  ) {}

  launch(
    command: Command,
    { username, spec, start }: Pick<NewApplication, 'username' | 'spec' | 'start'>,
    secrets: SecretMounts,
  ): Promise<Written> {
    const { user } = command.caller;
    const digest = isEmpty(secrets) ? null : this.secrets.digest(secrets);
    const decide = async (transaction: Transaction): Promise<string> => {
      const number = await this.nextNumber(transaction);
      const repeated = await this.launchedBy(transaction, command, number);
      if (repeated) return repeated.uuid;
      const namesake = spec.uniqueName ? await this.namesake(transaction, user, spec) : undefined;
      const launch = { user, username, number, origin: command.id, spec, start, secrets: digest };
      const { uuid } = transaction.record(
        'application',
        this.uuidOf(number),
        launchApplication(launch, namesake),
      );
      if (digest) await this.secrets.keep(command.id, { mounts: secrets });
      return uuid;
    };
    return this.launches.add('', () => this.decider.handle(command, decide));
  }

  private uuidOf(number: number): string {
    return applicationUuid(this.decider.cluster, number);
  }

  /** Numbers have no gaps, so a galloping search finds the first free number. Only that number is guarded. */
  private async nextNumber(transaction: Transaction): Promise<number> {
    let taken = this.highest;
    for (let stride = 1; ;) {
      if (await transaction.journal.load('application', this.uuidOf(taken + stride)))
        [taken, stride] = [taken + stride, stride * 2];
      else if (stride > 1) stride = 1;
      else if (!(await transaction.load('application', this.uuidOf(taken + 1)))) break;
    }
    this.highest = Math.max(this.highest, taken);
    return taken + 1;
  }

  /** The application that an earlier delivery of this command made. It can only be newer than the command. */
  private async launchedBy(
    { journal }: Transaction,
    command: Command,
    below: number,
  ): Promise<Application | undefined> {
    for (let number = below - 1; number > 0; number--) {
      const application = await journal.load('application', this.uuidOf(number));
      if (!application || application.createdPosition <= command.position) break;
      if (application.origin === command.id) return application;
    }
    return undefined;
  }

  private namesake(
    transaction: Transaction,
    user: string,
    { name, source }: ApplicationSpec,
  ): Promise<Application | undefined> {
    return this.lookups.any(transaction, {
      kind: 'application',
      key: Keys.applicationName(name),
      variant: user,
      find: (finder) => finder.withTerm(Terms.application(user, name)),
      test: (found) => found.desired !== 'destroyed' && found.spec.source.format === source.format,
    });
  }
}
