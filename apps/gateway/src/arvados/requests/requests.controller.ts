import { Controller, Delete, Get, HttpCode, Param, Patch, Post, Put, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { BlockStore } from '@reprise/blocks';
import { IntakeSubjects, type SaveRequest } from '@reprise/contracts';
import { flag, isObject, Refusal, type JsonObject } from '@reprise/domain';
import { Settings } from '@reprise/platform';
import { Call, Called } from '../../http/call';
import { attributesOf } from '../records/attributes';
import { Records } from '../records/records';

/** Attributes larger than this reach intake through the block store. */
const INLINE_BYTES = 256 * 2 ** 10;
/** Secrets never go to the block store, so they have to fit in the message. */
const MAX_SECRET_BYTES = 256 * 2 ** 10;
/** Committing may have to pull an image. */
const SAVE_MS = 10 * 60_000;

@Controller('arvados/v1/container_requests')
export class RequestsController {
  private readonly apiNetwork: 'gateway' | 'internet';

  constructor(
    private readonly records: Records,
    private readonly blocks: BlockStore,
    settings: Settings,
  ) {
    this.apiNetwork = settings.choice('REPRISE_API_NETWORK', 'gateway', 'internet');
  }

  @Get()
  list(@Called() call: Call): Promise<JsonObject> {
    return this.records.list(call, 'request');
  }

  @Get(':uuid')
  get(@Called() call: Call, @Param('uuid') uuid: string): Promise<JsonObject> {
    return this.records.get(call, 'request', uuid);
  }

  @Post()
  @HttpCode(200)
  create(@Called() call: Call, @Res({ passthrough: true }) reply: FastifyReply): Promise<JsonObject> {
    const key = call.request.headers['idempotency-key'];
    return this.save(call, reply, { idempotencyKey: typeof key === 'string' ? key : undefined });
  }

  @Put(':uuid')
  update(
    @Called() call: Call,
    @Param('uuid') uuid: string,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<JsonObject> {
    return this.save(call, reply, { uuid });
  }

  @Patch(':uuid')
  patch(
    @Called() call: Call,
    @Param('uuid') uuid: string,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<JsonObject> {
    return this.save(call, reply, { uuid });
  }

  @Post(':uuid/satisfy')
  @HttpCode(200)
  async satisfy(@Called() call: Call, @Param('uuid') uuid: string): Promise<JsonObject> {
    const known = await this.records.load(call, 'request', uuid);
    if (known.container || known.status === 'Final') return this.records.get(call, 'request', uuid);
    const record = await this.records.write(
      call,
      'request',
      IntakeSubjects.saveRequest,
      { uuid, attributes: {}, satisfy: true },
      SAVE_MS,
    );
    if (await this.isPending(call, uuid))
      throw new Refusal('unavailable', `${uuid} has no container yet; ask again`);
    return record;
  }

  @Post(':uuid/cancel')
  @HttpCode(200)
  cancel(@Called() call: Call, @Param('uuid') uuid: string): Promise<JsonObject> {
    return this.records.write(call, 'request', IntakeSubjects.cancelRequest, { uuid });
  }

  @Delete(':uuid')
  delete(@Called() call: Call, @Param('uuid') uuid: string): Promise<JsonObject> {
    return this.records.write(call, 'request', IntakeSubjects.deleteRequest, { uuid });
  }

  private async save(
    call: Call,
    reply: FastifyReply,
    target: Pick<SaveRequest, 'uuid' | 'idempotencyKey'>,
  ): Promise<JsonObject> {
    const satisfy = call.parameter('satisfy', flag);
    const message = {
      ...target,
      ...(await this.forTheBus(this.withNetwork(attributesOf(call, 'container_request')))),
      satisfy,
    };
    const record = await this.records.write(call, 'request', IntakeSubjects.saveRequest, message, SAVE_MS);
    if (satisfy && typeof record.uuid === 'string' && (await this.isPending(call, record.uuid)))
      reply.status(202);
    return record;
  }

  /** In Arvados `API: true` also gives a network, and the CWL runner has no other way to ask for one. */
  private withNetwork(attributes: Record<string, unknown>): Record<string, unknown> {
    const constraints = attributes.runtime_constraints;
    if (this.apiNetwork !== 'internet' || !isObject(constraints) || constraints.API !== true)
      return attributes;
    return { ...attributes, runtime_constraints: { internet: true, ...constraints } };
  }

  /** Has no container yet, and will get one. */
  private async isPending(call: Call, uuid: string): Promise<boolean> {
    const { container, status, attributes } = await this.records.load(call, 'request', uuid);
    return (
      container === null &&
      (status === 'Committed' || (status === 'Uncommitted' && attributes.container_count_max > 0))
    );
  }

  private async forTheBus(
    attributes: Record<string, unknown>,
  ): Promise<Pick<SaveRequest, 'attributes' | 'parked'>> {
    const { secret_mounts: secrets, ...rest } = attributes;
    if (isObject(secrets) && Buffer.byteLength(JSON.stringify(secrets)) > MAX_SECRET_BYTES) {
      throw new Refusal('too-large', 'is larger than the limit of 256 KiB', 'secret_mounts');
    }
    const text = JSON.stringify(rest);
    if (text.length < INLINE_BYTES / 3 || Buffer.byteLength(text) < INLINE_BYTES) return { attributes };
    return { attributes: { secret_mounts: secrets }, parked: await this.blocks.putText(text) };
  }
}
