import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { LRUCache } from 'lru-cache';
import { Contents } from '@reprise/access';
import { readBatchPreviewBody } from '@reprise/arvados';
import { BlockStore } from '@reprise/blocks';
import { BatchCommand, BatchSubjects, type PreviewReply } from '@reprise/contracts';
import { Decider } from '@reprise/decisions';
import { own, type Caller } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { memoized } from '@reprise/platform';
import type { BatchPreviewItem } from '@reprise/replies';
import { Dependencies } from '../../requests/dependencies';
import { BatchPlanner } from '../batch-planner';
import { BatchReader } from '../batch-reader';
import { BatchTurns } from '../batch-turns';
import { paced } from '../pacing';
import { sentBody } from '../sent-body';
import { Previewer } from './previewer';
import { Upstream } from './upstream';

/** A larger answer reaches the gateway through the block store. */
const INLINE_BYTES = 256 * 2 ** 10;

/** Says what a batch would reuse and what it would run. It refuses what a submission would refuse. */
@Controller()
export class PreviewController {
  /**
   * The outputs that previews have lately given to each user. One may be of another user's container, which the
   * user cannot read until a real request reuses it, and yet has to name in the preview of a chain's next batch.
   */
  private readonly given = new LRUCache<string, true>({ max: 200_000, ttl: 15 * 60_000 });

  constructor(
    private readonly journal: Journal,
    private readonly decider: Decider,
    private readonly blocks: BlockStore,
    private readonly contents: Contents,
    private readonly dependencies: Dependencies,
    private readonly turns: BatchTurns,
    private readonly reader: BatchReader,
    private readonly planner: BatchPlanner,
    private readonly previewer: Previewer,
  ) {}

  @MessagePattern(BatchSubjects.preview)
  preview(@Payload() command: BatchCommand): Promise<PreviewReply> {
    return this.turns.run(command, async () => {
      await this.journal.reach(command.position);
      const items = await this.itemsOf(command);
      for (const { output } of items) if (output) this.given.set(`${command.caller.user} ${output}`, true);
      const json = JSON.stringify({ items });
      return Buffer.byteLength(json) < INLINE_BYTES ? { json } : { parked: await this.blocks.putText(json) };
    });
  }

  private async itemsOf(command: BatchCommand): Promise<BatchPreviewItem[]> {
    const { caller, position } = command;
    const body = await sentBody(command, this.blocks, readBatchPreviewBody);
    const batch = this.decider.newUuid('batch');
    const uuidOf = (localName: string): string => this.decider.uuidFrom('request', `${batch}/${localName}`);
    const mayRead = memoized((hash: string) => this.mayUse(caller, hash));
    const upstream = new Upstream(this.journal, this.dependencies.outputOf, mayRead);

    const earlier = new Map<string, string>();
    const entries = await this.reader.read(caller, body, {
      uuidOf,
      earlier: async (names) => {
        for await (const localName of paced(names)) {
          const output = own(body.outputs ?? {}, localName);
          if (output === undefined) continue;
          const uuid = uuidOf(localName);
          earlier.set(localName, uuid);
          upstream.add(uuid, { localName, output });
        }
        return new Map(earlier);
      },
    });
    const future = new Set([...earlier.values(), ...entries.map(({ uuid }) => uuid)]);
    const context = { ...this.planner.contextFor(caller, entries), future };
    return this.previewer.preview({ caller, batch, entries, context, upstream, position });
  }

  private async mayUse(caller: Caller, hash: string): Promise<boolean> {
    return this.given.has(`${caller.user} ${hash}`) || this.contents.mayRead(caller, hash);
  }
}
