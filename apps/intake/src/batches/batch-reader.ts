import { Injectable } from '@nestjs/common';
import { SecretStore, type Secrets } from '@reprise/access';
import type { BatchRequests } from '@reprise/arvados';
import { BlockStore } from '@reprise/blocks';
import {
  admitToBatch,
  describeLimit,
  invalid,
  orThrow,
  Refusal,
  type AdmittedRequest,
  type BatchEntry,
  type Caller,
  type Limit,
} from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { Limits } from '@reprise/limits';
import { loadOwner } from '../accounts/owners';
import { Planner } from '../requests/planner';
import { checkRequestLimits } from '../requests/request-limits';
import { checkSize, checkSizeAsSent, readSubmission, type Submission } from '../requests/submission';
import { asPartOf, entryField } from './entry-errors';
import { resolveLocalNames, type Naming } from './local-names';
import { paced } from './pacing';

/** Each request is recorded with its own copy of the defaults, so a body's size alone does not bound the cost. */
const MAX_TOTAL_SIZE: Limit = { most: 64 * 2 ** 20, unit: 'bytes' };

type ReadRequest = AdmittedRequest & { secrets?: Secrets };

/** An entry whose every field has been checked. Its image and mounts have yet to be resolved. */
export interface ReadEntry extends BatchEntry, ReadRequest {
  /** Its place in the body's `requests`. */
  index: number;
}

/** The first half of a batch's check: all that needs no image or mount to be resolved. It records nothing. */
@Injectable()
export class BatchReader {
  constructor(
    private readonly journal: Journal,
    private readonly blocks: BlockStore,
    private readonly secrets: SecretStore,
    private readonly planner: Planner,
    private readonly limits: Limits,
  ) {}

  /** Gives each entry after those that it waits for, or throws a refusal that names the entry and the field. */
  async read(caller: Caller, body: BatchRequests, naming: Naming): Promise<ReadEntry[]> {
    const named = await resolveLocalNames(body, naming);
    const defaults = await asPartOf('defaults', () => this.readAttributes(named.defaults));
    const entries: ReadEntry[] = [];
    let bytes = 0;
    for await (const { sent, ...entry } of paced(named.entries)) {
      const request = await asPartOf(entryField(entry.index), async () =>
        this.admit(caller, entry.localName, await this.readAttributes(sent), defaults),
      );
      if ((bytes += Buffer.byteLength(JSON.stringify(request))) > MAX_TOTAL_SIZE.most) {
        const reason = `are together larger than ${describeLimit(MAX_TOTAL_SIZE)}, each with its defaults`;
        throw new Refusal('too-large', reason, 'requests');
      }
      entries.push({ ...entry, ...request });
    }
    return entries;
  }

  private async readAttributes(attributes: Record<string, unknown>): Promise<Submission> {
    checkSizeAsSent(attributes);
    const submission = await readSubmission({ attributes }, this.blocks, this.secrets);
    const { state = 'Committed', container, readOnly } = submission;
    if (state !== 'Committed') throw invalid('state', 'is always Committed in a batch');
    if (container) throw invalid('container_uuid', 'cannot be chosen in a batch');
    const [systemField] = Object.keys(readOnly);
    if (systemField) throw invalid(systemField, 'is set by the system');
    return submission;
  }

  private async admit(
    caller: Caller,
    localName: string,
    own: Submission,
    defaults: Submission,
  ): Promise<ReadRequest> {
    const attributes = { name: localName, ...defaults.attributes, ...own.attributes };
    const parent = attributes.requesting_container_uuid ?? caller.container;
    const admitted = orThrow(
      admitToBatch({
        caller,
        attributes,
        priority: own.priority ?? defaults.priority,
        owner: await loadOwner(this.journal, caller, attributes.owner_uuid),
        parent: parent ? await this.journal.load('container', parent) : undefined,
      }),
    );
    const secrets = secretsOf(own, defaults);
    checkRequestLimits(this.limits, admitted.attributes, secrets);
    checkSize(admitted.attributes);
    this.planner.checkCommitted(admitted.attributes);
    return { ...admitted, secrets };
  }
}

function secretsOf(own: Submission, defaults: Submission): Secrets | undefined {
  const { mounts } = ('secret_mounts' in own.attributes ? own : defaults).secrets ?? {};
  const { environment } = ('secret_environment' in own.attributes ? own : defaults).secrets ?? {};
  return (mounts ?? environment) && { mounts, environment };
}
