import { Injectable } from '@nestjs/common';
import { COLLECTION } from '@reprise/arvados';
import { BlockSigner, BlockStore } from '@reprise/blocks';
import { EMPTY_HASH, invalid, Refusal, type Caller, type Content } from '@reprise/domain';
import { inSlices } from '@reprise/limits';
import { addressOf, mapLocatorsInSteps, parseManifestInSteps, textAddress } from '@reprise/manifests';
import { inParallel } from '@reprise/platform';
import { parse } from '@reprise/schema';
import { StorageLimit } from '../../storage-limit/storage-limit';

interface ReadManifest {
  content: Content;
  locators: Set<string>;
  /** Without signatures and other hints, as it is stored. */
  stripped: string;
}

function* readManifest(manifest: string): Generator<void, ReadManifest> {
  const tree = yield* parseManifestInSteps(manifest);
  const locators = new Set<string>();
  const stripped = yield* mapLocatorsInSteps(manifest, (locator) => {
    locators.add(locator);
    return addressOf(locator);
  });
  return {
    content: { hash: textAddress(stripped), files: tree.files.size, bytes: tree.bytes },
    locators,
    stripped,
  };
}

interface SentManifest {
  manifestText: unknown;
  claimedHash: unknown;
  /** The collection's content, if the collection exists. */
  current: Content | undefined;
}

/** Checks and stores the manifests that clients send. They may be too large for a message to intake. */
@Injectable()
export class ManifestUploads {
  constructor(
    private readonly blocks: BlockStore,
    private readonly signer: BlockSigner,
    private readonly storageLimit: StorageLimit,
  ) {}

  /** Calls `save` with the new content, or with undefined if the call sends no manifest. */
  async accept<T>(
    caller: Caller,
    { manifestText, claimedHash, current }: SentManifest,
    save: (content: Content | undefined) => Promise<T>,
  ): Promise<T> {
    const { manifest_text, portable_data_hash } = COLLECTION.input.shape;
    const manifest = parse(manifest_text, manifestText, 'manifest_text');
    const read = manifest === undefined ? undefined : await inSlices(readManifest(manifest));
    const actual = read?.content.hash ?? current?.hash ?? EMPTY_HASH;
    if ((parse(portable_data_hash, claimedHash, 'portable_data_hash') ?? actual) !== actual)
      throw invalid('portable_data_hash', `is not the hash of manifest_text, which is ${actual}`);
    if (!read) return save(undefined);

    await inParallel(read.locators, 8, async (locator) => {
      const address = addressOf(locator);
      if (address === EMPTY_HASH) return;
      if (this.signer.check(locator, caller.token) !== 'valid') {
        throw new Refusal(
          'forbidden',
          `the block ${address} has no valid signature for this token`,
          'manifest_text',
        );
      }
      if (!(await this.blocks.renew(address)))
        throw invalid('manifest_text', `the block ${address} is no longer stored`);
    });
    const blocks = [...new Set(Array.from(read.locators, addressOf))];
    return this.storageLimit.saveContent(
      caller,
      { content: read.content, blocks, replaces: current },
      async (content) => {
        await this.blocks.putText(read.stripped);
        return save(content);
      },
    );
  }
}
