import { Controller, HttpCode, Post } from '@nestjs/common';
import { Bus } from '@reprise/bus';
import { StorageSubjects, type GarbageReport } from '@reprise/contracts';
import { fields, flag, integer } from '@reprise/domain';
import { Call, Called } from '../http/call';

const GC_MS = 6 * 3600 * 1000;

/** An unknown parameter is refused: a misspelt `dry_run` must not remove anything. */
const readOptions = fields<{ dry_run: boolean; grace: number; deleted_outputs: boolean }>({
  dry_run: flag,
  grace: integer(0),
  deleted_outputs: flag,
});

@Controller('v1/gc')
export class GcController {
  constructor(private readonly bus: Bus) {}

  @Post()
  @HttpCode(200)
  collect(@Called() call: Call): Promise<GarbageReport> {
    const {
      dry_run: dryRun = false,
      grace,
      deleted_outputs: deletedOutputs = false,
    } = readOptions(call.parameters, '');
    return this.bus.ask(
      StorageSubjects.collectGarbage,
      { ...call.command, dryRun, graceSeconds: grace, deletedOutputs },
      GC_MS,
    );
  }
}
