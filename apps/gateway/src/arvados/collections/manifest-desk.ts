import { Injectable } from '@nestjs/common';
import { hash } from '@reprise/arvados';
import { BlockSigner, BlockStore } from '@reprise/blocks';
import { EMPTY_HASH, invalid, Refusal, text, type Caller, type Content } from '@reprise/domain';
import { inSlices } from '@reprise/limits';
import { addressOf, mapLocatorsInSteps, parseManifestInSteps, textAddress } from '@reprise/manifests';
import { inParallel } from '@reprise/platform';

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
export class ManifestDesk {
  constructor(
    private readonly blocks: BlockStore,
    private readonly signer: BlockSigner,
  ) {}

  /** Undefined if the call leaves the content as it is, which is `present`. */
  async accept(
    caller: Caller,
    manifestText: unknown,
    claimedHash: unknown,
    present = EMPTY_HASH,
  ): Promise<Content | undefined> {
    const manifest = manifestText === undefined ? undefined : text(manifestText ?? '', 'manifest_text');
    const read = manifest === undefined ? undefined : await inSlices(readManifest(manifest));
    const actual = read?.content.hash ?? present;
    if (
      claimedHash !== undefined &&
      claimedHash !== null &&
      hash(claimedHash, 'portable_data_hash') !== actual
    ) {
      throw invalid('portable_data_hash', `is not the hash of manifest_text, which is ${actual}`);
    }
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
