import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { Contents } from '@reprise/access';
import { BlockStore } from '@reprise/blocks';
import { Bus } from '@reprise/bus';
import { IntakeSubjects } from '@reprise/contracts';
import { decodeText } from '@reprise/documents';
import { EMPTY_HASH, notFound, Refusal } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { baseNameOf, contentOf, FileTree, formatManifest, sizeOfBlock } from '@reprise/manifests';
import { Settings } from '@reprise/platform';
import {
  savedService,
  translateYarnfile,
  type Location,
  type Sources,
  type StoredFile,
  type YarnSite,
} from '@reprise/yarn';
import type { Call } from '../../http/route';
import { ApplicationService, type Translation } from '../common/application-service';
import { yarnSite } from './site';
import { WebHdfs } from './webhdfs';

/** A text file becomes part of its application, and a keytab travels with each instance's request. */
const MAX_TEXT_BYTES = 512 * 2 ** 10;
const MAX_KEYTAB_BYTES = 128 * 2 ** 10;
const BLOCK_BYTES = 8 * 2 ** 20;

export interface TranslateOptions {
  /** The username of the service's owner, if that is not the caller. */
  owner?: string;
  /** Check the files that the Yarnfile names, and store none. */
  dryRun?: boolean;
}

/** Translates Yarnfiles, and fetches the files and services that they name with the caller's rights. */
@Injectable()
export class YarnfileTranslator {
  private readonly site: YarnSite;

  constructor(
    private readonly applications: ApplicationService,
    private readonly hdfs: WebHdfs,
    private readonly contents: Contents,
    private readonly blocks: BlockStore,
    private readonly journal: Journal,
    private readonly bus: Bus,
    settings: Settings,
  ) {
    this.site = yarnSite(settings);
  }

  async translate(call: Call, document: unknown, options: TranslateOptions = {}): Promise<Translation> {
    const caller = (await this.journal.load('user', call.caller.user))?.username ?? 'root';
    // Components that inherit a file share one fetch of it.
    const once = <T>(get: (location: Location) => Promise<T>): typeof get => {
      const known = new Map<string, Promise<T>>();
      return (location) => {
        const key = JSON.stringify(location);
        const result = known.get(key) ?? get(location);
        known.set(key, result);
        return result;
      };
    };
    const read = (location: Location, limit: number): Promise<Buffer> =>
      readAll(this.read(call, caller, location), limit);
    const sources: Sources = {
      service: async (name) => savedService((await this.applications.find(call, name, 'yarn')).spec),
      text: once(async (location) => decodeText(await read(location, MAX_TEXT_BYTES), '')),
      bytes: (location) => read(location, MAX_KEYTAB_BYTES),
      stored: once(async (location) => {
        if (location.store === 'collection') return { collection: location.collection, path: location.path };
        if (!options.dryRun) return this.store(call, this.read(call, caller, location), hdfsPath(location));
        await this.hdfs.check(hdfsPath(location), caller);
        return { collection: EMPTY_HASH, path: '' };
      }),
    };
    const translation = await translateYarnfile(document, this.site, options.owner ?? caller, sources);
    return options.dryRun ? withoutUncopiedFiles(translation) : translation;
  }

  private async *read({ caller }: Call, user: string, location: Location): AsyncGenerator<Uint8Array> {
    if (location.store !== 'collection') return void (yield* this.hdfs.read(hdfsPath(location), user));
    const tree = await this.contents.tree(await this.contents.resolve(caller, location.collection));
    const segments = tree.files.get(location.path);
    if (!segments) throw notFound(`The file ${location.path} of the collection`);
    for (const segment of segments) yield* this.blocks.read(segment.locator, segment);
  }

  /** Copies a file into a collection of the caller's, which fixes its content and lets executors fetch it. */
  private async store(call: Call, bytes: AsyncIterable<Uint8Array>, source: string): Promise<StoredFile> {
    const [tree, path] = [new FileTree(), baseNameOf(source)];
    let [pending, size] = [[] as Uint8Array[], 0];
    const flush = async (): Promise<void> => {
      const locator = await this.blocks.put(pending);
      tree.append(path, [{ locator, offset: 0, length: sizeOfBlock(locator) }]);
      [pending, size] = [[], 0];
    };
    for await (const chunk of bytes) {
      // Blocks of one size give the same file the same hash, however the network has cut it up.
      for (let rest = chunk; rest.length > 0;) {
        const piece = rest.subarray(0, BLOCK_BYTES - size);
        pending.push(piece);
        rest = rest.subarray(piece.length);
        if ((size += piece.length) === BLOCK_BYTES) await flush();
      }
    }
    await flush();
    const manifest = formatManifest(tree);
    await this.blocks.putText(manifest);
    const { uuid, position } = await this.bus.ask(IntakeSubjects.saveCollection, {
      ...call.command,
      id: randomUUID(),
      attributes: { properties: { type: 'input', source: `hdfs:${source}` } },
      content: contentOf(manifest, tree),
    });
    await this.journal.reach(position);
    return { collection: uuid, path };
  }
}

function hdfsPath(location: Location): string {
  if (location.store === 'hdfs') return location.path;
  throw new Refusal('not-found', 'only a file in HDFS or in a collection can be fetched');
}

/** A dry run has checked each file in HDFS without copying it, so those files are left out of intake's check. */
function withoutUncopiedFiles(translation: Translation): Translation {
  const components = translation.spec.components.map((component) => ({
    ...component,
    files: Object.fromEntries(
      Object.entries(component.files).filter(([, file]) => !('collection' in file && file.path === '')),
    ),
  }));
  return { ...translation, spec: { ...translation.spec, components } };
}

async function readAll(bytes: AsyncIterable<Uint8Array>, limit: number): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of bytes) {
    if ((size += chunk.length) > limit)
      throw new Refusal('too-large', `it is larger than the limit of ${limit / 2 ** 10} KiB`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
