import { z } from 'zod';
import { Bus } from '@reprise/bus';
import { StorageSubjects, type GarbageReport } from '@reprise/contracts';
import { flag, integer, strictObject } from '@reprise/schema';
import { schemaOf, time } from '../http/common-schemas';
import { administrators, bodyOrQuery, Route, Routes, type CallWithBody } from '../http/route';

const GC_MS = 6 * 3600 * 1000;

/** An unknown parameter is refused: a misspelt `dry_run` must not remove anything. */
const options = strictObject({
  dry_run: flag.default(false).describe('Report, and remove nothing.'),
  grace: integer(0).optional().describe('Keep blocks that were written or used in the last so many seconds.'),
  deleted_outputs: flag
    .default(false)
    .describe('Also reclaim the output of containers whose collections have all been deleted.'),
});

const blockCount = z.object({ blocks: z.int(), bytes: z.int() });

const garbageReport = schemaOf<GarbageReport>()(
  z.object({
    dry_run: z.boolean(),
    idle_since: time.describe('Blocks that were written or renewed after this were left alone.'),
    held_back_by: z
      .string()
      .nullable()
      .describe('The running container that made `idle_since` earlier, if any.'),
    reclaimed_containers: z.int(),
    removed: blockCount,
    needed: blockCount,
    recent: blockCount,
  }),
).meta({ id: 'GarbageReport' });

@Routes('v1/gc', { section: 'Operations' })
export class GcController {
  constructor(private readonly bus: Bus) {}

  @Route('POST', '', {
    summary: 'Remove the blocks that nothing needs.',
    access: administrators(),
    body: bodyOrQuery(options),
    reply: garbageReport,
  })
  collect(call: CallWithBody<typeof options>): Promise<GarbageReport> {
    const { dry_run: dryRun, grace, deleted_outputs: deletedOutputs } = call.body;
    return this.bus.ask(
      StorageSubjects.collectGarbage,
      { ...call.command, dryRun, graceSeconds: grace, deletedOutputs },
      GC_MS,
    );
  }
}
