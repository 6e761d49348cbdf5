import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { SecretStore, type SecretMounts } from '@reprise/access';
import {
  ApplicationSubjects,
  CheckApplication,
  FlexApplication,
  LaunchApplication,
  ObjectCommand,
  SetApplicationLifetime,
  SteerUpgrade,
  UpgradeApplication,
  type SiteWarning,
  type Written,
} from '@reprise/contracts';
import { Decider } from '@reprise/decisions';
import {
  authorise,
  checkNotDestroyed,
  destroyApplication,
  flexApplication,
  isEmpty,
  isLarger,
  mapValues,
  orThrow,
  secretsFor,
  setLifetime,
  startApplication,
  steerUpgrade,
  stopApplication,
  upgradeApplication,
  type Application,
  type ApplicationEvent,
  type Decision,
} from '@reprise/domain';
import type { Transaction } from '@reprise/event-log';
import { Settings } from '@reprise/platform';
import { WorkLimits } from '../accounts/work-limits';
import { Launcher } from './launcher';
import { SiteCheck } from './site-check';

@Controller()
export class ApplicationsController {
  private readonly readySeconds: number;

  constructor(
    private readonly decider: Decider,
    private readonly site: SiteCheck,
    private readonly launcher: Launcher,
    private readonly secrets: SecretStore,
    private readonly workLimits: WorkLimits,
    settings: Settings,
  ) {
    this.readySeconds = settings.number('REPRISE_APP_UPGRADE_SECONDS', 300, 1);
  }

  @MessagePattern(ApplicationSubjects.check)
  async check(@Payload() command: CheckApplication): Promise<{ warnings: SiteWarning[] }> {
    return { warnings: await this.site.warnings(command, command.spec) };
  }

  @MessagePattern(ApplicationSubjects.launch)
  async launch(@Payload() command: LaunchApplication): Promise<Written> {
    authorise(command.caller, 'launch an application');
    const spec = await this.site.admit(command, command.spec);
    if (!command.stopped)
      orThrow(await this.workLimits.whyNotApplication({ user: command.caller.user, spec, instances: [] }));
    const username = await this.site.nameOf(command.caller.user);
    const secrets = orThrow(secretsFor(spec, asMounts(command.secrets ?? {})));
    return this.launcher.launch(command, { username, spec, start: !command.stopped }, secrets);
  }

  @MessagePattern(ApplicationSubjects.flex)
  flex(@Payload() command: FlexApplication): Promise<Written> {
    return this.change(command, async (application, transaction) => {
      const decision = flexApplication(application, command.changes, command.remove);
      const flexed = transaction.record('application', application.uuid, decision);
      if (isLarger(flexed, application)) orThrow(await this.workLimits.whyNotApplication(flexed));
      return [];
    });
  }

  @MessagePattern(ApplicationSubjects.stop)
  stop(@Payload() command: ObjectCommand): Promise<Written> {
    return this.change(command, stopApplication);
  }

  @MessagePattern(ApplicationSubjects.start)
  start(@Payload() command: ObjectCommand): Promise<Written> {
    return this.change(command, async (application) => {
      const events = startApplication(application);
      if (events.length > 0)
        orThrow(await this.workLimits.whyNotApplication({ ...application, instances: [] }));
      return events;
    });
  }

  @MessagePattern(ApplicationSubjects.destroy)
  destroy(@Payload() command: ObjectCommand): Promise<Written> {
    return this.decider.change(command, 'application', destroyApplication);
  }

  @MessagePattern(ApplicationSubjects.setLifetime)
  setLifetime(@Payload() command: SetApplicationLifetime): Promise<Written> {
    return this.change(command, () => setLifetime(command.seconds ?? null));
  }

  @MessagePattern(ApplicationSubjects.upgrade)
  upgrade(@Payload() command: UpgradeApplication): Promise<Written> {
    const { mode = 'rolling', autoFinish = true, readySeconds = this.readySeconds } = command.plan ?? {};
    return this.change(command, async (application) => {
      const spec = await this.site.admit(command, command.spec, application.user);
      const present = application.secrets === null ? {} : await this.secrets.read(application.secrets);
      const secrets = orThrow(
        secretsFor(spec, command.secrets ? asMounts(command.secrets) : (present ?? {})),
      );
      const digest = isEmpty(secrets) ? null : this.secrets.digest(secrets);
      if (digest) await this.secrets.keep(application.origin, { mounts: secrets });
      return upgradeApplication(application, { spec, secrets: digest }, { mode, autoFinish, readySeconds });
    });
  }

  @MessagePattern(ApplicationSubjects.steerUpgrade)
  steerUpgrade(@Payload() command: SteerUpgrade): Promise<Written> {
    return this.change(command, (application) => steerUpgrade(application, command));
  }

  private change(
    command: ObjectCommand,
    decide: (
      application: Application,
      transaction: Transaction,
    ) => Decision<ApplicationEvent> | Promise<Decision<ApplicationEvent>>,
  ): Promise<Written> {
    return this.decider.change(
      command,
      'application',
      (application, transaction) => checkNotDestroyed(application) ?? decide(application, transaction),
    );
  }
}

const asMounts = (secrets: Record<string, string>): SecretMounts =>
  mapValues(secrets, (content) => ({ kind: 'text', content }));
