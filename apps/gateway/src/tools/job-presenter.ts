import { buffer } from 'node:stream/consumers';
import { Injectable } from '@nestjs/common';
import { Contents } from '@reprise/access';
import {
  hasResult,
  INPUT_MESSAGE,
  isolatedValidator,
  jobStatusOf,
  MAX_MESSAGE_BYTES,
  MB,
  OUTPUT_NAME,
  outputCheckOf,
  outputReference,
  pathInOutput,
  withValuesAt,
  type JobRecord,
} from '@reprise/batchx';
import { BlockStore } from '@reprise/blocks';
import { parseDocument } from '@reprise/documents';
import {
  isRefusal,
  whyNotReusable,
  type JsonObject,
  type LiteralMount,
  type OutputCheck,
  type Request,
  type Resources,
} from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { sizeOfFile } from '@reprise/manifests';
import { jsonObject, parse } from '@reprise/schema';
import type { Call } from '../http/route';

/** Builds a job's record from its container request. */
@Injectable()
export class JobPresenter {
  constructor(
    private readonly journal: Journal,
    private readonly contents: Contents,
    private readonly blocks: BlockStore,
  ) {}

  async summary(request: Request): Promise<JobRecord> {
    const check = outputCheckOf(request) as OutputCheck;
    const container = request.container ? await this.journal.load('container', request.container) : undefined;
    const { status, message = null } = jobStatusOf(check, request, container);
    const { vcpus, ram, gpus } = request.attributes.runtime_constraints as Resources;
    const ended = request.status === 'Final' && status !== 'CANCELLED' ? container : undefined;
    return {
      uuid: request.uuid,
      name: request.attributes.name,
      image: check.tool,
      status,
      message,
      exit_code: ended?.exitCode ?? null,
      not_reusable_reason: (ended && whyNotReusable(ended)) ?? null,
      reused: request.reused,
      vcpus,
      memory: ram / MB,
      gpus,
      priority: request.priority,
      container_uuid: request.container,
      output_hash: (!ended?.reclaimed && ended?.output?.hash) || null,
      created_at: request.createdAt,
      started_at: container?.startedAt ?? null,
      finished_at: container?.finishedAt ?? null,
    };
  }

  /** A message is null if `gc` has reclaimed it. */
  async withMessages(call: Call, request: Request): Promise<JobRecord> {
    const job = await this.summary(request);
    const nullIfReclaimed = (error: unknown): null => {
      if (isRefusal(error, 'not-found')) return null;
      throw error;
    };
    const hash = hasResult(job.status) ? job.output_hash : null;
    return {
      ...job,
      input: await this.inputOf(request).catch(nullIfReclaimed),
      output: hash === null ? null : await this.outputOf(call, request, hash).catch(nullIfReclaimed),
    };
  }

  private async inputOf({ attributes }: Request): Promise<JsonObject> {
    const { stored, content } = attributes.mounts[INPUT_MESSAGE] as LiteralMount;
    return (stored === undefined ? content : JSON.parse(await this.blocks.readText(stored))) as JsonObject;
  }

  /** The stored message has the container's paths, because every job that reuses it has another UUID. */
  private async outputOf({ caller }: Call, request: Request, hash: string): Promise<JsonObject | null> {
    const segments = (await this.contents.tree(hash)).files.get(OUTPUT_NAME);
    if (!segments || sizeOfFile(segments) > MAX_MESSAGE_BYTES.output) return null;
    const pieces: Buffer[] = [];
    for (const { locator, ...range } of segments) pieces.push(await buffer(this.blocks.read(locator, range)));
    const message = parse(jsonObject, await parseDocument(Buffer.concat(pieces), OUTPUT_NAME), OUTPUT_NAME);

    const { schema } = outputCheckOf(request) as OutputCheck;
    const { files, faults } = await isolatedValidator(caller.user)({ check: 'output', schema, message });
    // The message passed on the executor, so a fault here means that the check ran out of time or memory.
    if (faults.length > 0) return null;
    return withValuesAt(
      message,
      files.map(({ location, value }) => ({
        location,
        value: outputReference(request.uuid, pathInOutput(value) ?? ''),
      })),
    );
  }
}
