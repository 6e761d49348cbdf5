import { Injectable } from '@nestjs/common';
import { SecretStore, type SecretMounts } from '@reprise/access';
import type {
  Command,
  LaunchApplication,
  ObjectCommand,
  UpgradeApplication,
  Written,
} from '@reprise/contracts';
import { Decider, Lookups, readable } from '@reprise/decisions';
import {
  applicationNameKey,
  applicationUuid,
  componentField,
  destroyApplication,
  forbidden,
  invalid,
  isEmpty,
  mapValues,
  notFound,
  own,
  Refusal,
  upgradeApplication,
  type Application,
  type ApplicationEvent,
  type ApplicationSpec,
  type Decision,
} from '@reprise/domain';
import type { Transaction } from '@reprise/event-log';
import { Batcher, Settings } from '@reprise/platform';
import { Terms } from '@reprise/read-models';
import { SiteCheck } from './site-check';

/** They travel with each instance's request, beside its files. */
const MAX_SECRET_BYTES = 192 * 2 ** 10;

/** Records what users want of their applications. */
@Injectable()
export class ApplicationDesk {
  private readonly readySeconds: number;
  /** The highest number that this process has seen taken. */
  private highest = 0;
  /** Launches compete for the next number, so those of one process take turns. */
  private readonly launches = new Batcher<() => Promise<Written>, Written>(
    ([launch]) => (launch as () => Promise<Written>)(),
    1,
  );

  constructor(
    private readonly decider: Decider,
    private readonly lookups: Lookups,
    private readonly secrets: SecretStore,
    private readonly survey: SiteCheck,
    settings: Settings,
  ) {
    this.readySeconds = settings.number('REPRISE_APP_UPGRADE_SECONDS', 300, 1);
  }

  async launch(command: LaunchApplication): Promise<Written> {
    const { caller, id: origin } = command;
    // An application outlives the container, and so would escape the cancelling of its children.
    if (caller.container) throw forbidden("a container's token cannot launch an application");
    const spec = await this.survey.admit(command, command.spec);
    const username = await this.survey.nameOf(caller.user);
    const secrets = secretsFor(spec, asMounts(command.secrets ?? {}));
    const record = async (transaction: Transaction): Promise<string> => {
      const number = await this.nextNumber(transaction);
      const repeated = await this.launchedBy(transaction, command, number);
      if (repeated) return repeated.uuid;
      if (spec.uniqueName) await this.checkName(transaction, caller.user, spec);
      const data = { user: caller.user, username, number, origin, spec, start: !command.stopped };
      return transaction.record('application', this.uuidOf(number), [
        { type: 'ApplicationCreated', data: { ...data, secrets: await this.keep(origin, secrets) } },
      ]).uuid;
    };
    return this.launches.add('', () => this.decider.handle(command, record));
  }

  upgrade(command: UpgradeApplication): Promise<Written> {
    const { mode = 'rolling', autoFinish = true, readySeconds = this.readySeconds } = command.plan ?? {};
    return this.change(command, async (application) => {
      const spec = await this.survey.admit(command, command.spec, application.user);
      const present = application.secrets === null ? {} : await this.secrets.read(application.secrets);
      const given = secretsFor(spec, command.secrets ? asMounts(command.secrets) : (present ?? {}));
      const secrets = await this.keep(application.origin, given);
      return upgradeApplication(application, { spec, secrets }, { mode, autoFinish, readySeconds });
    });
  }

  destroy(command: ObjectCommand): Promise<Written> {
    return this.decider.handle(command, async (transaction) => {
      const application = await readable(transaction, command.caller, 'application', command.uuid);
      return transaction.record('application', application.uuid, destroyApplication(application)).uuid;
    });
  }

  change(
    command: ObjectCommand,
    decide: (application: Application) => Decision<ApplicationEvent> | Promise<Decision<ApplicationEvent>>,
  ): Promise<Written> {
    return this.decider.handle(command, async (transaction) => {
      const application = await readable(transaction, command.caller, 'application', command.uuid);
      if (application.desired === 'destroyed') throw notFound(`The application ${application.uuid}`);
      return transaction.record('application', application.uuid, await decide(application)).uuid;
    });
  }

  private uuidOf(number: number): string {
    return applicationUuid(this.decider.cluster, number);
  }

  /** Numbers have no gaps, so the first free one is found in strides that double. Only that one is guarded. */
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

  /** What an earlier delivery of this command made. That can only be newer than the command. */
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

  private async checkName(
    transaction: Transaction,
    user: string,
    { name, source }: ApplicationSpec,
  ): Promise<void> {
    const other = await this.lookups.any(transaction, {
      kind: 'application',
      key: applicationNameKey(name),
      variant: user,
      find: (finder) => finder.withTerm(Terms.application(user, name)),
      test: (found) => found.desired !== 'destroyed' && found.spec.source.format === source.format,
    });
    if (other) throw invalid('name', `you already have an application called ${JSON.stringify(name)}`);
  }

  private async keep(holder: string, secrets: SecretMounts): Promise<string | null> {
    if (isEmpty(secrets)) return null;
    await this.secrets.keep(holder, secrets);
    return this.secrets.digest(secrets);
  }
}

const asMounts = (secrets: Record<string, string>): SecretMounts =>
  mapValues(secrets, (content) => ({ kind: 'text', content }));

/** The secrets that the application's files name, all of which must be there. */
function secretsFor({ components }: ApplicationSpec, given: SecretMounts): SecretMounts {
  const used = components.flatMap((component) =>
    Object.values(component.files).flatMap((file) => {
      if (file.kind !== 'secret') return [];
      const secret = own(given, file.name);
      if (!secret)
        throw invalid(
          componentField(component.name),
          `the secret ${JSON.stringify(file.name)} was not given`,
        );
      return [[file.name, secret] as const];
    }),
  );
  const secrets = Object.fromEntries(used);
  if (JSON.stringify(secrets).length > MAX_SECRET_BYTES)
    throw new Refusal('too-large', 'are larger than the limit of 192 KiB, in base64', 'secrets');
  return secrets;
}
