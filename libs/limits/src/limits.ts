import { Injectable } from '@nestjs/common';
import { DEFAULT_FILTERS } from '@reprise/arvados';
import type { Limit } from '@reprise/domain';
import { SettingError, Settings } from '@reprise/platform';
import { jsonWithin, MAX_DEPTH, parse } from '@reprise/schema';

/** The operator's limits on what clients send. The gateway and intake read the same settings, so HTTP and NATS agree. */
@Injectable()
export class Limits {
  readonly body: Limit;
  readonly mounts: Limit;
  readonly filters: Limit;
  readonly rate: Limit;
  readonly anonymousRate: Limit;
  readonly queue: Limit;
  readonly openCalls: Limit;
  readonly heldBodies: Limit;
  /** Refuses a document that is nested too deeply. */
  readonly checkDepth: (document: unknown, field: string) => void;

  constructor(settings: Settings) {
    const count = (setting: string, fallback: number, unit: string, min = 1): Limit => ({
      most: settings.number(setting, fallback, min),
      unit,
      setting,
    });
    const size = (setting: string, fallback: number, min: number, why: string): Limit => {
      const most = settings.bytes(setting, fallback);
      if (most < min) throw new SettingError(`${setting} must be at least ${why}.`);
      return { most, unit: 'bytes', setting };
    };

    this.body = size('REPRISE_MAX_BODY_BYTES', 64 * 2 ** 20, 1024, '1K');
    const depth = count('REPRISE_MAX_DEPTH', MAX_DEPTH.most, MAX_DEPTH.unit, 10);
    if (depth.most > MAX_DEPTH.most)
      throw new SettingError(`REPRISE_MAX_DEPTH must be at most ${MAX_DEPTH.most}.`);
    // A refusal does not name a setting that can go no higher.
    const shallowJson = jsonWithin(depth.most === MAX_DEPTH.most ? MAX_DEPTH : depth);
    this.checkDepth = (document, field) => void parse(shallowJson, document, field);
    this.mounts = count('REPRISE_MAX_MOUNTS', 5000, 'mounts');
    this.filters = count('REPRISE_MAX_FILTERS', DEFAULT_FILTERS.most, DEFAULT_FILTERS.unit);
    this.rate = count('REPRISE_USER_RATE', 10_000, 'calls a second');
    this.anonymousRate = count('REPRISE_ANONYMOUS_RATE', 50, 'calls a second without a valid token');
    this.queue = count('REPRISE_USER_QUEUE', 500_000, 'Committed requests');
    this.openCalls = count('REPRISE_MAX_OPEN_CALLS', 20_000, 'open calls', 2);
    this.heldBodies = size(
      'REPRISE_MAX_HELD_BYTES',
      Math.max(4 * this.body.most, 256 * 2 ** 20),
      2 * this.body.most,
      'twice REPRISE_MAX_BODY_BYTES',
    );
  }
}
