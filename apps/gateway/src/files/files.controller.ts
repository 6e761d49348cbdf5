import type { FastifyReply } from 'fastify';
import { Contents } from '@reprise/access';
import { BlockStore } from '@reprise/blocks';
import { notFound, timestampOf } from '@reprise/domain';
import { baseNameOf, parentOf, sizeOfFile, sliceSegments, type Segment } from '@reprise/manifests';
import {
  folderPage,
  temporaryLink,
  type FolderEntry,
  type FolderPage,
  type TemporaryLink,
} from '@reprise/replies';
import { filledText, integer, preprocessed, text } from '@reprise/schema';
import { Connections } from '@reprise/service';
import { BYTES, Route, Routes, streamed, type AnonymousCall, type Call, type Path } from '../http/route';
import { streamRange } from '../http/streaming';
import { TicketCipher } from '../http/ticket-cipher';

const MAX_LIMIT = 1000;
const LINK_MS = 60_000;

const FOLDER_QUERY = {
  path: text.default('').describe('A folder of the collection.'),
  offset: integer(0).default(0).describe('Skip this many.'),
  limit: integer(1, MAX_LIMIT).default(MAX_LIMIT).describe('Give at most this many.'),
};
/** A missing path is the empty path, at which no file is found. */
const FILE_QUERY = { path: preprocessed((path) => path ?? '', text).describe('A file of the collection.') };
const DOWNLOAD_QUERY = { ticket: filledText.describe('From a download link.') };

interface Location {
  hash: string;
  path: string;
}

/** Encodes the name as RFC 8187 says, so that no name can end the header or add to it. */
function attachment(path: string): string {
  const escaped = Array.from(Buffer.from(baseNameOf(path)), (byte) => byte.toString(16).padStart(2, '0'));
  return `attachment; filename*=UTF-8''%${escaped.join('%')}`;
}

/** A collection's files by name, for clients that read no manifests. */
@Routes('v1', { section: 'Files' })
export class FilesController {
  private readonly tickets: TicketCipher<Location>;

  constructor(
    private readonly contents: Contents,
    private readonly blocks: BlockStore,
    { secretKey }: Connections,
  ) {
    this.tickets = new TicketCipher(secretKey, 'download');
  }

  /** Folders come before files, and both are sorted by name. */
  @Route('GET', 'collections/:id/files', {
    summary: 'List a folder of a collection, which a UUID or a hash names.',
    query: FOLDER_QUERY,
    reply: folderPage,
  })
  async list(call: Call<typeof FOLDER_QUERY>, { id }: Path<'id'>): Promise<FolderPage> {
    const { offset, limit } = call.query;
    const { hash, path } = await this.locate(call, id, call.query.path);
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

  @Route('GET', 'collections/:id/file', {
    summary: 'Read a file. It honours Range.',
    query: FILE_QUERY,
    reply: streamed(BYTES),
  })
  async read(call: Call<typeof FILE_QUERY>, { id }: Path<'id'>): Promise<void> {
    await this.send(call.reply, await this.locate(call, id, call.query.path));
  }

  /** A browser that saves a file cannot send a header, and must not put the token in a URL. */
  @Route('GET', 'collections/:id/download-link', {
    summary: 'Get a link that gives one file, with no token, for a minute.',
    query: FILE_QUERY,
    reply: temporaryLink,
    headers: { 'cache-control': 'no-store' },
  })
  async link(call: Call<typeof FILE_QUERY>, { id }: Path<'id'>): Promise<TemporaryLink> {
    const location = await this.locate(call, id, call.query.path);
    await this.segmentsAt(location);
    const expiry = Date.now() + LINK_MS;
    return {
      path: `/v1/download?ticket=${this.tickets.encrypt(location, expiry)}`,
      expires_at: timestampOf(expiry),
    };
  }

  @Route('GET', 'download', {
    summary: 'Follow a download link.',
    access: 'anyone',
    query: DOWNLOAD_QUERY,
    reply: streamed(BYTES),
  })
  async download({ query, reply }: AnonymousCall<typeof DOWNLOAD_QUERY>): Promise<void> {
    await this.send(reply, this.tickets.decrypt(query.ticket, 'ticket'));
  }

  private async locate(call: Call, id: string, given: string): Promise<Location> {
    const path = given.split('/').filter(Boolean).join('/');
    return { hash: await this.contents.resolve(call.caller, id), path };
  }

  private async segmentsAt({ hash, path }: Location): Promise<Segment[]> {
    const segments = (await this.contents.tree(hash)).files.get(path);
    if (!segments) throw notFound(`The file "${path}" of ${hash}`);
    return segments;
  }

  private async send(reply: FastifyReply, location: Location): Promise<void> {
    const { blocks } = this;
    const segments = await this.segmentsAt(location);
    reply.headers({ 'content-disposition': attachment(location.path), 'cache-control': 'no-store' });
    await streamRange(reply, BYTES, sizeOfFile(segments), async function* (range) {
      for (const segment of sliceSegments(segments, range.offset, range.length))
        yield* blocks.read(segment.locator, segment);
    });
  }
}
