import { Controller, Delete, Get, HttpCode, Param, Patch, Post, Put } from '@nestjs/common';
import { Contents } from '@reprise/access';
import { RECORD_KINDS } from '@reprise/arvados';
import { IntakeSubjects } from '@reprise/contracts';
import { flag, isPastDeletion, isTrashed, notFound, timestampOf, type JsonObject } from '@reprise/domain';
import { addressOf, isLocator } from '@reprise/manifests';
import { Call, Called } from '../../http/call';
import { attributesOf } from '../records/attributes';
import { pick, Presenter, selectionOf } from '../records/presenter';
import { Records } from '../records/records';
import { ManifestDesk } from './manifest-desk';

@Controller('arvados/v1/collections')
export class CollectionsController {
  constructor(
    private readonly records: Records,
    private readonly presenter: Presenter,
    private readonly contents: Contents,
    private readonly manifests: ManifestDesk,
  ) {}

  @Get()
  list(@Called() call: Call): Promise<JsonObject> {
    return this.records.list(call, 'collection');
  }

  @Get(':id')
  async get(@Called() call: Call, @Param('id') id: string): Promise<JsonObject> {
    const selected = selectionOf(call, 'collection');
    if (isLocator(id))
      return pick(await call.read('record', () => this.byHash(call, addressOf(id), selected)), selected);
    if (call.parameters.as_of) return this.records.get(call, 'collection', id);
    const collection = await this.records.load(call, 'collection', id);
    const hidden = call.parameter('include_trash', flag) ? isPastDeletion : isTrashed;
    if (hidden(collection, timestampOf(Date.now()))) throw notFound(`The collection ${id}`);
    return call.read('record', () => this.presenter.present(call, 'collection', collection, selected));
  }

  @Post()
  @HttpCode(200)
  create(@Called() call: Call): Promise<JsonObject> {
    return this.save(call, undefined, attributesOf(call, 'collection'));
  }

  @Put(':uuid')
  update(@Called() call: Call, @Param('uuid') uuid: string): Promise<JsonObject> {
    return this.save(call, uuid, attributesOf(call, 'collection'));
  }

  @Patch(':uuid')
  patch(@Called() call: Call, @Param('uuid') uuid: string): Promise<JsonObject> {
    return this.update(call, uuid);
  }

  @Delete(':uuid')
  delete(@Called() call: Call, @Param('uuid') uuid: string): Promise<JsonObject> {
    return this.trash(call, uuid);
  }

  @Post(':uuid/trash')
  @HttpCode(200)
  trash(@Called() call: Call, @Param('uuid') uuid: string): Promise<JsonObject> {
    return this.save(call, uuid, { is_trashed: true });
  }

  @Post(':uuid/untrash')
  @HttpCode(200)
  untrash(@Called() call: Call, @Param('uuid') uuid: string): Promise<JsonObject> {
    return this.save(call, uuid, { is_trashed: false });
  }

  /** A hash names content and no one collection, so only the content is shown. */
  private async byHash(call: Call, id: string, selected: string[] | undefined): Promise<JsonObject> {
    const hash = await this.contents.resolve(call.caller, id);
    const manifest =
      selected?.includes('manifest_text') === false ? null : await this.presenter.signedManifest(call, hash);
    return {
      kind: RECORD_KINDS.collection,
      uuid: hash,
      portable_data_hash: hash,
      manifest_text: manifest,
      trash_at: null,
    };
  }

  private async save(
    call: Call,
    uuid: string | undefined,
    given: Record<string, unknown>,
  ): Promise<JsonObject> {
    const { manifest_text: manifest, portable_data_hash: hash, ...attributes } = given;
    const present =
      uuid === undefined ? undefined : (await this.records.load(call, 'collection', uuid)).content.hash;
    const content = await this.manifests.accept(call.caller, manifest, hash, present);
    const ensureUniqueName = call.parameter('ensure_unique_name', flag);
    return this.records.write(call, 'collection', IntakeSubjects.saveCollection, {
      uuid,
      attributes,
      content,
      ensureUniqueName,
    });
  }
}
