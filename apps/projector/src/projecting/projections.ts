import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { Journal } from '@reprise/event-log';
import { Background, Logger, SettingError, Settings } from '@reprise/platform';
import { LookupRows, GenerationCleaner, ListRows } from '@reprise/read-models';
import { Connections } from '@reprise/service';
import { SetAsideFactory } from '@reprise/set-aside';
import { Projection } from './projection';

const SETTING = 'REPRISE_PROJECTIONS';

/** Runs a projection for each read model. Each has its own loop and checkpoint, so neither waits for the other. */
@Injectable()
export class Projections implements OnApplicationBootstrap {
  readonly graceMs: number;
  readonly lookups: Projection;
  readonly lists: Projection;
  /** The projections that this process keeps up with the log. */
  private readonly chosen: Projection[];

  constructor(
    private readonly background: Background,
    private readonly connections: Connections,
    private readonly journal: Journal,
    lookupRows: LookupRows,
    listRows: ListRows,
    setAsideFactory: SetAsideFactory,
    log: Logger,
    settings: Settings,
  ) {
    this.graceMs = settings.number('REPRISE_REPLAY_GRACE_SECONDS', 60, 2) * 1000;
    this.lookups = new Projection(lookupRows, setAsideFactory.of('lookups'), journal, log, this.graceMs);
    this.lists = new Projection(listRows, setAsideFactory.of('lists'), journal, log, this.graceMs);
    const names = settings.optional(SETTING) ? settings.list(SETTING) : ['lookups', 'lists'];
    this.chosen = [...new Set(names)].map((name) => {
      if (name === 'lookups' || name === 'lists') return this[name];
      throw new SettingError(`${SETTING} must be lookups, lists or both, but has "${name}".`);
    });
  }

  async onApplicationBootstrap(): Promise<void> {
    for (const projection of this.chosen) projection.start(this.background);
    const cleaner = new GenerationCleaner((await this.connections.storage()).db, this.graceMs);
    this.background.every('Dropping unused read models', this.graceMs, () =>
      cleaner.sweep(this.journal.position),
    );
  }
}
