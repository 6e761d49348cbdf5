import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { Tokens } from '@reprise/access';
import { DrainExecutor, EnrolExecutor, NodeSubjects, ObjectCommand, type Written } from '@reprise/contracts';
import { Decider, readable } from '@reprise/decisions';
import { drain, enrolExecutor, revokeExecutor, undrain } from '@reprise/domain';
import { Leases } from '../leases/leases';

/** What administrators do to executors. */
@Controller()
export class NodesController {
  constructor(
    private readonly decider: Decider,
    private readonly leases: Leases,
    private readonly tokens: Tokens,
  ) {}

  @MessagePattern(NodeSubjects.enrol)
  async enrol(@Payload() command: EnrolExecutor): Promise<Written & { token: string }> {
    const { secret } = this.tokens.mint(command.nonce);
    const decision = enrolExecutor(command.name, this.tokens.digest(secret));
    const written = await this.decider.create(command, 'executor', (transaction, uuid) =>
      transaction.record('executor', uuid, decision),
    );
    return { ...written, token: `${written.uuid}/${secret}` };
  }

  @MessagePattern(NodeSubjects.drain)
  drain(@Payload() command: DrainExecutor): Promise<Written> {
    return this.decider.change(command, 'executor', (executor) => drain(executor, command.reason ?? null));
  }

  @MessagePattern(NodeSubjects.undrain)
  undrain(@Payload() command: ObjectCommand): Promise<Written> {
    return this.decider.change(command, 'executor', undrain);
  }

  /** Its containers are taken back in the same commit, and their tokens end with their locks. */
  @MessagePattern(NodeSubjects.revoke)
  revoke(@Payload() command: ObjectCommand): Promise<Written> {
    return this.decider.handle(command, async (transaction) => {
      const { uuid } = await readable(transaction, command.caller, 'executor', command.uuid);
      await this.leases.takeBack(transaction, uuid, `The executor ${uuid} was revoked.`);
      const executor = await readable(transaction, command.caller, 'executor', uuid);
      return transaction.record('executor', uuid, revokeExecutor(executor)).uuid;
    });
  }

  @MessagePattern(NodeSubjects.silent)
  silent(): string[] {
    return this.leases.silent();
  }
}
