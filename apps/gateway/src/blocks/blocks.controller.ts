import { Controller, Get, HttpCode, Param, Post, Put, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { addressOf, isLocator, sizeOfBlock } from '@reprise/arvados';
import { BlockSigner, BlockStore, MAX_BLOCK_BYTES } from '@reprise/blocks';
import { readable } from '@reprise/decisions';
import { EMPTY_HASH, isLiteral, notFound, Refusal } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { Call, Called, RawBody, StoresOnly } from '../http/call';
import { streamRange } from '../http/streaming';

/** Keep's protocol allows no prefix, so blocks are at the root. */
const LOCATOR = ':locator(^[0-9a-f]{32}.*$)';

@Controller()
export class BlocksController {
  constructor(
    private readonly blocks: BlockStore,
    private readonly signer: BlockSigner,
    private readonly journal: Journal,
  ) {}

  @RawBody()
  @Put(LOCATOR)
  put(
    @Called() call: Call,
    @Param('locator') locator: string,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<string> {
    // Replication is the block store's business. A client fails the write unless it hears what it asked for.
    const { 'x-keep-desired-replicas': desired, 'x-keep-storage-classes': classes = 'default' } =
      call.request.headers;
    const replicas = Math.max(parseInt(String(desired), 10) || 1, 1);
    const confirmed = (String(classes).match(/[\w.-]+/g) ?? ['default']).map((name) => `${name}=${replicas}`);
    reply.headers({
      'x-keep-replicas-stored': replicas,
      'x-keep-storage-classes-confirmed': confirmed.join(', '),
    });
    return this.store(call, locator.slice(0, 32));
  }

  /** For a client that does not know the MD5 beforehand, and so reads its file only once. */
  @RawBody()
  @StoresOnly()
  @Post('v1/blocks')
  @HttpCode(200)
  post(@Called() call: Call): Promise<string> {
    return this.store(call);
  }

  @Get(LOCATOR)
  async get(
    @Called() { caller }: Call,
    @Param('locator') locator: string,
    @Res() reply: FastifyReply,
  ): Promise<void> {
    if (!isLocator(locator))
      throw new Refusal('malformed', 'must be an MD5, "+", a size and a signature', 'locator');
    const address = addressOf(locator);
    const verdict = address === EMPTY_HASH ? 'valid' : this.signer.check(locator, caller.token);
    if (verdict === 'expired') throw new Refusal('unauthenticated', 'its signature has expired', 'locator');
    if (verdict === 'invalid')
      throw new Refusal('malformed', 'has no valid signature for this token', 'locator');
    await this.send(reply, address);
  }

  /** The file of a large `json` or `text` mount, for the executor that stages it. */
  @Get('v1/containers/:uuid/stored/:address')
  async stored(
    @Called() { caller }: Call,
    @Param() { uuid, address }: { uuid: string; address: string },
    @Res() reply: FastifyReply,
  ): Promise<void> {
    const { spec } = await readable(this.journal, caller, 'container', uuid);
    if (!Object.values(spec.mounts).some((mount) => isLiteral(mount) && mount.stored === address))
      throw notFound(`The block ${address}`);
    await this.send(reply, address);
  }

  private async send(reply: FastifyReply, address: string): Promise<void> {
    if (!(await this.blocks.has(address))) throw notFound(`The block ${address}`);
    await streamRange(reply, 'application/octet-stream', sizeOfBlock(address), (range) =>
      this.blocks.read(address, range),
    );
  }

  private async store({ request, caller }: Call, md5?: string): Promise<string> {
    if (Number(request.headers['content-length']) > MAX_BLOCK_BYTES)
      throw new Refusal('too-large', 'a block holds at most 64 MiB');
    const address = await this.blocks.put(request.raw.iterator({ destroyOnReturn: false }), md5);
    return `${this.signer.sign(address, caller.token)}\n`;
  }
}
