import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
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
import {
  flexApplication,
  setLifetime,
  startApplication,
  steerUpgrade,
  stopApplication,
} from '@reprise/domain';
import { ApplicationDesk } from './application-desk';
import { SiteCheck } from './site-check';

@Controller()
export class ApplicationsController {
  constructor(
    private readonly desk: ApplicationDesk,
    private readonly survey: SiteCheck,
  ) {}

  @MessagePattern(ApplicationSubjects.check)
  async check(@Payload() command: CheckApplication): Promise<{ warnings: SiteWarning[] }> {
    return { warnings: await this.survey.warnings(command, command.spec) };
  }

  @MessagePattern(ApplicationSubjects.launch)
  launch(@Payload() command: LaunchApplication): Promise<Written> {
    return this.desk.launch(command);
  }

  @MessagePattern(ApplicationSubjects.flex)
  flex(@Payload() command: FlexApplication): Promise<Written> {
    return this.desk.change(command, (application) =>
      flexApplication(application, command.changes, command.remove),
    );
  }

  @MessagePattern(ApplicationSubjects.stop)
  stop(@Payload() command: ObjectCommand): Promise<Written> {
    return this.desk.change(command, stopApplication);
  }

  @MessagePattern(ApplicationSubjects.start)
  start(@Payload() command: ObjectCommand): Promise<Written> {
    return this.desk.change(command, startApplication);
  }

  @MessagePattern(ApplicationSubjects.destroy)
  destroy(@Payload() command: ObjectCommand): Promise<Written> {
    return this.desk.destroy(command);
  }

  @MessagePattern(ApplicationSubjects.setLifetime)
  setLifetime(@Payload() command: SetApplicationLifetime): Promise<Written> {
    return this.desk.change(command, () => setLifetime(command.seconds ?? null));
  }

  @MessagePattern(ApplicationSubjects.upgrade)
  upgrade(@Payload() command: UpgradeApplication): Promise<Written> {
    return this.desk.upgrade(command);
  }

  @MessagePattern(ApplicationSubjects.steerUpgrade)
  steerUpgrade(@Payload() command: SteerUpgrade): Promise<Written> {
    return this.desk.change(command, (application) => steerUpgrade(application, command));
  }
}
