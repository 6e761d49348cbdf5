import type { FastifyReply } from 'fastify';
import { BlockSigner, BlockStore, MAX_BLOCK_BYTES } from '@reprise/blocks';
import { readable } from '@reprise/decisions';
import { EMPTY_HASH, isLiteral, notFound, Refusal } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { addressOf, isLocator, sizeOfBlock } from '@reprise/manifests';
import { asText, BYTES, raw, Route, Routes, streamed, type Call, type Path } from '../http/route';
import { streamRange } from '../http/streaming';
import { StorageLimit } from '../storage-limit/storage-limit';

/** Keep's protocol allows no prefix, so blocks are at the root. */
const LOCATOR = ':locator(^[0-9a-f]{32}.*$)';

@Routes('', { section: 'Arvados: discovery, Keep and logs' })
export class BlocksController {
  constructor(
    private readonly blocks: BlockStore,
    private readonly signer: BlockSigner,
    private readonly journal: Journal,
    private readonly storageLimit: StorageLimit,
  ) {}

  @Route('PUT', LOCATOR, {
    summary: 'Store a block under its MD5, and get its signed locator.',
    body: raw(BYTES),
    reply: asText(),
  })
  put(call: Call, { locator }: Path<'locator'>): Promise<string> {
    // The block store decides on replication, but a Keep client fails the write unless these are confirmed.
    const { 'x-keep-desired-replicas': desired, 'x-keep-storage-classes': classes = 'default' } =
      call.request.headers;
    const replicas = Math.max(parseInt(String(desired), 10) || 1, 1);
    const confirmed = (String(classes).match(/[\w.-]+/g) ?? ['default']).map((name) => `${name}=${replicas}`);
    call.reply.headers({
      'x-keep-replicas-stored': replicas,
      'x-keep-storage-classes-confirmed': confirmed.join(', '),
    });
    return this.store(call, locator.slice(0, 32));
  }

  /** For a client that does not know the MD5 beforehand, and so reads its file only once. */
  @Route('POST', 'v1/blocks', {
    summary: 'Store a block, and get its signed locator.',
    section: 'Files',
    body: raw(BYTES),
    reply: asText(),
    storesOnly: true,
  })
  post(call: Call): Promise<string> {
    return this.store(call);
  }

  @Route('GET', LOCATOR, {
    summary: 'Read a block by its signed locator. It honours Range.',
    reply: streamed(BYTES),
  })
  async get({ caller, reply }: Call, { locator }: Path<'locator'>): Promise<void> {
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
  @Route('GET', 'v1/containers/:uuid/stored/:address', {
    summary: 'Read a large json or text mount.',
    section: 'Requests',
    reply: streamed(BYTES),
  })
  async stored({ caller, reply }: Call, { uuid, address }: Path<'uuid' | 'address'>): Promise<void> {
    const { spec } = await readable(this.journal, caller, 'container', uuid);
    if (!Object.values(spec.mounts).some((mount) => isLiteral(mount) && mount.stored === address))
      throw notFound(`The block ${address}`);
    await this.send(reply, address);
  }

  private async send(reply: FastifyReply, address: string): Promise<void> {
    if (!(await this.blocks.has(address))) throw notFound(`The block ${address}`);
    await streamRange(reply, BYTES, sizeOfBlock(address), (range) => this.blocks.read(address, range));
  }

  private async store({ request, caller }: Call, md5?: string): Promise<string> {
    const { 'content-length': declared = 0, 'transfer-encoding': chunked } = request.headers;
    const length = chunked ? undefined : Number(declared);
    if (length && length > MAX_BLOCK_BYTES) throw new Refusal('too-large', 'a block holds at most 64 MiB');
    const bytes = request.raw.iterator({ destroyOnReturn: false });
    try {
      const address = await this.storageLimit.putBlock(caller, { bytes, length, md5 });
      return `${this.signer.sign(address, caller.token)}\n`;
    } finally {
      // A client that reads its answer only after it has sent everything must be able to finish.
      request.raw.resume();
    }
  }
}
