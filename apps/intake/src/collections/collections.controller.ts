import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { readCollection } from '@reprise/arvados';
import { BlockStore } from '@reprise/blocks';
import { IntakeSubjects, SaveCollection, type Written } from '@reprise/contracts';
import { Decider, Lookups, readable } from '@reprise/decisions';
import {
  claimsName,
  createCollection,
  editCollection,
  invalid,
  postponesDeletion,
  type Collection,
} from '@reprise/domain';
import { loadNewOwner, loadOwner } from '../accounts/owners';

@Controller()
export class CollectionsController {
  constructor(
    private readonly decider: Decider,
    private readonly lookups: Lookups,
    private readonly blocks: BlockStore,
  ) {}

  @MessagePattern(IntakeSubjects.saveCollection)
  save(@Payload() command: SaveCollection): Promise<Written> {
    return command.uuid === undefined ? this.create(command) : this.update(command, command.uuid);
  }

  private create(command: SaveCollection): Promise<Written> {
    const { caller, content, ensureUniqueName } = command;
    const given = readCollection(command.attributes);
    return this.decider.create(command, 'collection', async (transaction, uuid) => {
      const owner = await loadOwner(transaction, caller, given.attributes.owner_uuid);
      const wanted = { uuid, owner: owner.uuid, name: given.attributes.name };
      const alternativeName = await this.lookups.alternativeName(transaction, 'collection', wanted);
      const changes = { ...given, content, now: transaction.now };
      const decision = createCollection({ ...changes, caller, owner, alternativeName, ensureUniqueName });
      await this.renew(transaction.record('collection', uuid, decision));
    });
  }

  private update(command: SaveCollection, uuid: string): Promise<Written> {
    const { caller, content, ensureUniqueName } = command;
    const given = readCollection(command.attributes);
    return this.decider.handle(command, async (transaction) => {
      const collection = await readable(transaction, caller, 'collection', uuid);
      const owner = await loadNewOwner(transaction, caller, collection, given.attributes.owner_uuid);
      const changes = { ...given, content, now: transaction.now };
      const { name, owner_uuid } = { ...collection.attributes, ...given.attributes };
      const alternativeName = claimsName(collection, changes)
        ? await this.lookups.alternativeName(transaction, 'collection', { uuid, owner: owner_uuid, name })
        : undefined;
      const decision = editCollection(collection, {
        ...changes,
        caller,
        owner,
        alternativeName,
        ensureUniqueName,
      });
      const edited = transaction.record('collection', uuid, decision);
      if (content || postponesDeletion(collection, edited)) await this.renew(edited);
      return uuid;
    });
  }

  /** Protects content from a garbage collection that began before this transaction commits. */
  private async renew({ content: { hash } }: Collection): Promise<void> {
    if (!(await this.blocks.renew(hash))) throw invalid('manifest_text', `${hash} is no longer stored`);
  }
}
