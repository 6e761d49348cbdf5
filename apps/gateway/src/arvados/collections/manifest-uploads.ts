import { Injectable } from '@nestjs/common';
import { COLLECTION } from '@reprise/arvados';
import { BlockSigner, BlockStore } from '@reprise/blocks';
import { EMPTY_HASH, invalid, Refusal, type Caller, type Content } from '@reprise/domain';
import { inSlices } from '@reprise/limits';
import { addressOf, mapLocatorsInSteps, parseManifestInSteps, textAddress } from '@reprise/manifests';
import { inParallel } from '@reprise/platform';
import { parse } from '@reprise/schema';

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

/** Checks and stores the manifests that clients send. They may be too large for a message to intake. */
@Injectable()
export class ManifestUploads {
  constructor(
    private readonly blocks: BlockStore,
    private readonly signer: BlockSigner,
  ) {}

  /** Gives the new content, or undefined if the call sends no manifest. */
  async accept(
    caller: Caller,
    manifestText: unknown,
    claimedHash: unknown,
    currentHash = EMPTY_HASH,
  ): Promise<Content | undefined> {
    const { manifest_text, portable_data_hash } = COLLECTION.input.shape;
    const manifest = parse(manifest_text, manifestText, 'manifest_text');
    const read = manifest === undefined ? undefined : await inSlices(readManifest(manifest));
    const actual = read?.content.hash ?? currentHash;
    if ((parse(portable_data_hash, claimedHash, 'portable_data_hash') ?? actual) !== actual)
      throw invalid('portable_data_hash', `is not the hash of manifest_text, which is ${actual}`);
    if (!read) return undefined;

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
    await this.blocks.putText(read.stripped);
    return read.content;
  }
}
