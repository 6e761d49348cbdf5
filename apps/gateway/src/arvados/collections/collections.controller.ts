import { Contents } from '@reprise/access';
import { COLLECTION, RECORD_KINDS } from '@reprise/arvados';
import { IntakeSubjects } from '@reprise/contracts';
import { isPastDeletion, isTrashed, notFound, timestampOf } from '@reprise/domain';
import { addressOf, isLocator } from '@reprise/manifests';
import { Route, Routes, type Call, type Path } from '../../http/route';
import { attributesOf } from '../records/attributes';
import { acting, GET_QUERY, listing, UNIQUE_NAME_QUERY, writing, type RecordPage } from '../records/methods';
import { Presenter } from '../records/presenter';
import { Records } from '../records/records';
import { isSelected, pick, selectionOf, type Selected } from '../records/selection';
import { ManifestUploads } from './manifest-uploads';

type Collection = Selected<'collection'>;
type SaveCall = Call<typeof UNIQUE_NAME_QUERY>;

const SAVING = { ...writing(COLLECTION), query: UNIQUE_NAME_QUERY };
const TRASHING = { ...acting(COLLECTION), query: UNIQUE_NAME_QUERY };

@Routes('arvados/v1/collections', { section: 'Arvados: collections' })
export class CollectionsController {
  constructor(
    private readonly records: Records,
    private readonly presenter: Presenter,
    private readonly contents: Contents,
    private readonly manifests: ManifestUploads,
  ) {}

  @Route('GET', '', { summary: 'Read a page of collections.', ...listing(COLLECTION) })
  list(call: Call): Promise<RecordPage<Collection>> {
    return this.records.list(call, 'collection');
  }

  @Route('GET', ':id', {
    summary: 'Read one collection, by its UUID or its portable data hash.',
    pathNames: { id: 'uuid' },
    query: GET_QUERY,
    reply: COLLECTION.selection,
  })
  async get(call: Call<typeof GET_QUERY>, { id }: Path<'id'>): Promise<Collection> {
    const selected = selectionOf(call, 'collection');
    if (isLocator(id))
      return pick(await call.read('record', () => this.byHash(call, addressOf(id), selected)), selected);
    if (call.parameters.as_of) return this.records.get(call, 'collection', id);
    const collection = await this.records.load(call, 'collection', id);
    const hidden = call.query.include_trash ? isPastDeletion : isTrashed;
    if (hidden(collection, timestampOf(Date.now()))) throw notFound(`The collection ${id}`);
    return call.read('record', () => this.presenter.present(call, 'collection', collection, selected));
  }

  @Route('POST', '', { summary: 'Create a collection, from blocks that have been stored.', ...SAVING })
  create(call: SaveCall): Promise<Collection> {
    return this.save(call, undefined, attributesOf(call, 'collection'));
  }

  @Route(['PUT', 'PATCH'], ':uuid', { summary: 'Change a collection.', ...SAVING })
  update(call: SaveCall, { uuid }: Path<'uuid'>): Promise<Collection> {
    return this.save(call, uuid, attributesOf(call, 'collection'));
  }

  @Route('DELETE', ':uuid', { summary: 'Put the collection in the trash.', ...TRASHING })
  delete(call: SaveCall, path: Path<'uuid'>): Promise<Collection> {
    return this.trash(call, path);
  }

  @Route('POST', ':uuid/trash', { summary: 'Put the collection in the trash.', ...TRASHING })
  trash(call: SaveCall, { uuid }: Path<'uuid'>): Promise<Collection> {
    return this.save(call, uuid, { is_trashed: true });
  }

  @Route('POST', ':uuid/untrash', { summary: 'Take the collection out of the trash.', ...TRASHING })
  untrash(call: SaveCall, { uuid }: Path<'uuid'>): Promise<Collection> {
    return this.save(call, uuid, { is_trashed: false });
  }

  /** A hash names content, which many collections may hold, so only the content is shown. */
  private async byHash(call: Call, id: string, selected: string[] | undefined): Promise<Collection> {
    const hash = await this.contents.resolve(call.caller, id);
    const manifest = isSelected('manifest_text', selected)
      ? await this.presenter.signedManifest(call, hash)
      : null;
    return {
      kind: RECORD_KINDS.collection,
      uuid: hash,
      portable_data_hash: hash,
      manifest_text: manifest,
      trash_at: null,
    };
  }

  private async save(
    call: SaveCall,
    uuid: string | undefined,
    given: Record<string, unknown>,
  ): Promise<Collection> {
    const { manifest_text: manifestText, portable_data_hash: claimedHash, ...attributes } = given;
    const current =
      uuid === undefined ? undefined : (await this.records.load(call, 'collection', uuid)).content;
    return this.manifests.accept(call.caller, { manifestText, claimedHash, current }, (content) =>
      this.records.write(call, 'collection', IntakeSubjects.saveCollection, {
        uuid,
        attributes,
        content,
        ensureUniqueName: call.query.ensure_unique_name,
      }),
    );
  }
}
