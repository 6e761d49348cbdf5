import os from 'node:os';
import type { Settings } from '@reprise/platform';

/** The executor that this process speaks for. */
export class Identity {
  readonly name: string;

  constructor(
    readonly uuid: string,
    settings: Settings,
  ) {
    this.name = settings.optional('REPRISE_EXECUTOR_NAME') ?? os.hostname();
  }
}
