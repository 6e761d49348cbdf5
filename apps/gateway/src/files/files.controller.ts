import { Controller, Get, Header, Param, Query, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Contents } from '@reprise/access';
import { baseNameOf, parentOf, sizeOfFile, sliceSegments, type Segment } from '@reprise/arvados';
import { BlockStore } from '@reprise/blocks';
import type { FolderEntry, FolderPage, TemporaryLink } from '@reprise/contracts';
import { filledText, integer, notFound, text, timestampOf } from '@reprise/domain';
import { Connections } from '@reprise/service';
import { Call, Called, Public } from '../http/call';
import { streamRange } from '../http/streaming';
import { Seal } from '../sign-in/seal';

const MAX_LIMIT = 1000;
const LINK_MS = 60_000;

interface Place {
  hash: string;
  path: string;
}

/** As RFC 8187 has it, so that no name can end the header or add to it. */
function attachment(path: string): string {
  const escaped = Array.from(Buffer.from(baseNameOf(path)), (byte) => byte.toString(16).padStart(2, '0'));
  return `attachment; filename*=UTF-8''%${escaped.join('%')}`;
}

/** A collection's files by name, for clients that read no manifests. */
@Controller('v1')
export class FilesController {
  private readonly seal: Seal<Place>;

  constructor(
    private readonly contents: Contents,
    private readonly blocks: BlockStore,
    { secretKey }: Connections,
  ) {
    this.seal = new Seal(secretKey, 'download');
  }

  /** Folders come first, and each kind in the order of its names. */
  @Get('collections/:id/files')
  async list(@Called() call: Call, @Param('id') id: string): Promise<FolderPage> {
    const offset = call.parameter('offset', integer(0)) ?? 0;
    const limit = call.parameter('limit', integer(1, MAX_LIMIT)) ?? MAX_LIMIT;
    const { hash, path } = await this.placeOf(call, id);
    const tree = await this.contents.tree(hash);
    if (tree.kindOf(path) !== 'folder') throw notFound(`The folder ${path} of ${id}`);

    const inside = (paths: Iterable<string>): string[] =>
      [...paths].filter((each) => parentOf(each) === path).sort();
    const paths = [...inside(tree.folders), ...inside(tree.files.keys())];
    const items = paths.slice(offset, offset + limit).map((each): FolderEntry => {
      const segments = tree.files.get(each);
      return { name: baseNameOf(each), size: segments ? sizeOfFile(segments) : null };
    });
    return { items, items_available: paths.length };
  }

  @Get('collections/:id/file')
  async read(@Called() call: Call, @Param('id') id: string, @Res() reply: FastifyReply): Promise<void> {
    await this.send(reply, await this.placeOf(call, id));
  }

  /** A browser that saves a file cannot send a header, and must not put the token in a URL. */
  @Get('collections/:id/download-link')
  @Header('cache-control', 'no-store')
  async link(@Called() call: Call, @Param('id') id: string): Promise<TemporaryLink> {
    const place = await this.placeOf(call, id);
    await this.segmentsAt(place);
    const expiry = Date.now() + LINK_MS;
    return { path: `/v1/download?ticket=${this.seal.close(place, expiry)}`, expires_at: timestampOf(expiry) };
  }

  @Public()
  @Get('download')
  async download(@Query('ticket') ticket: unknown, @Res() reply: FastifyReply): Promise<void> {
    await this.send(reply, this.seal.open(filledText(ticket, 'ticket'), 'ticket'));
  }

  private async placeOf(call: Call, id: string): Promise<Place> {
    const path = (call.parameter('path', text) ?? '').split('/').filter(Boolean).join('/');
    return { hash: await this.contents.resolve(call.caller, id), path };
  }

  private async segmentsAt({ hash, path }: Place): Promise<Segment[]> {
    const segments = (await this.contents.tree(hash)).files.get(path);
    if (!segments) throw notFound(`The file "${path}" of ${hash}`);
    return segments;
  }

  private async send(reply: FastifyReply, place: Place): Promise<void> {
    const { blocks } = this;
    const segments = await this.segmentsAt(place);
    reply.headers({ 'content-disposition': attachment(place.path), 'cache-control': 'no-store' });
    await streamRange(reply, 'application/octet-stream', sizeOfFile(segments), async function* (range) {
      for (const segment of sliceSegments(segments, range.offset, range.length))
        yield* blocks.read(segment.locator, segment);
    });
  }
}
