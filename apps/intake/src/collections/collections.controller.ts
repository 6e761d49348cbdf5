import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { readCollection } from '@reprise/arvados';
import { BlockStore } from '@reprise/blocks';
import { IntakeSubjects, SaveCollection, type Written } from '@reprise/contracts';
import { Decider, Lookups, readable } from '@reprise/decisions';
import {
  collectionDefaults,
  editCollection,
  EMPTY_CONTENT,
  invalid,
  isPastDeletion,
  isTrashed,
  notFound,
  scheduleTrash,
  type CollectionAttributes,
} from '@reprise/domain';
import type { Transaction } from '@reprise/event-log';
import { claimName } from '../accounts/naming';
import { checkMove, userBehind } from '../accounts/ownership';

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
    const given = readCollection(command.attributes);
    return this.decider.create(command, 'collection', async (transaction, uuid) => {
      const attributes = { ...collectionDefaults(command.caller.user), ...given.attributes };
      const user = await userBehind(transaction, command.caller, attributes.owner_uuid);
      const schedule = scheduleTrash({ trashAt: null, deleteAt: null }, given.trash, transaction.now);
      attributes.name = await this.name(transaction, command, uuid, attributes);
      const data = { user, attributes, content: command.content ?? EMPTY_CONTENT, ...schedule };
      await this.renew(data.content.hash);
      transaction.record('collection', uuid, [{ type: 'CollectionCreated', data }]);
    });
  }

  private update(command: SaveCollection, uuid: string): Promise<Written> {
    const given = readCollection(command.attributes);
    return this.decider.handle(command, async (transaction) => {
      const { now } = transaction;
      const collection = await readable(transaction, command.caller, 'collection', uuid);
      if (isPastDeletion(collection, now)) throw notFound(`The collection ${uuid}`);
      await checkMove(transaction, command.caller, collection, given.attributes.owner_uuid);

      const schedule = scheduleTrash(collection, given.trash, now);
      const before = collection.attributes;
      const attributes = { ...before, ...given.attributes };
      const arrives =
        isTrashed(collection, now) ||
        attributes.name !== before.name ||
        attributes.owner_uuid !== before.owner_uuid;
      if (arrives && !isTrashed(schedule, now))
        attributes.name = await this.name(transaction, command, uuid, attributes);
      const { deleteAt } = collection;
      const reprieved = deleteAt !== null && (schedule.deleteAt === null || schedule.deleteAt > deleteAt);
      if (command.content || reprieved) await this.renew((command.content ?? collection.content).hash);
      transaction.record(
        'collection',
        uuid,
        editCollection(collection, { attributes, content: command.content, schedule, now }),
      );
      return uuid;
    });
  }

  /** Keeps content from a `gc` that began before the event that is about to hold it. */
  private async renew(hash: string): Promise<void> {
    if (!(await this.blocks.renew(hash))) throw invalid('manifest_text', `${hash} is no longer stored`);
  }

  private async name(
    transaction: Transaction,
    command: SaveCollection,
    uuid: string,
    attributes: CollectionAttributes,
  ): Promise<string | null> {
    const { name, owner_uuid: owner } = attributes;
    return (
      name &&
      claimName(this.lookups, transaction, {
        kind: 'collection',
        uuid,
        owner,
        name,
        ensureUnique: command.ensureUniqueName,
      })
    );
  }
}
