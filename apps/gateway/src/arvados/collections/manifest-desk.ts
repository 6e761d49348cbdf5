import { Injectable } from '@nestjs/common';
import { addressOf, contentOf, hash, locatorsIn, parseManifest, stripHints } from '@reprise/arvados';
import { BlockSigner, BlockStore } from '@reprise/blocks';
import { EMPTY_HASH, invalid, Refusal, text, type Caller, type Content } from '@reprise/domain';
import { inParallel } from '@reprise/platform';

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
    const content = manifest === undefined ? undefined : contentOf(manifest, parseManifest(manifest));
    const actual = content?.hash ?? present;
    if (
      claimedHash !== undefined &&
      claimedHash !== null &&
      hash(claimedHash, 'portable_data_hash') !== actual
    ) {
      throw invalid('portable_data_hash', `is not the hash of manifest_text, which is ${actual}`);
    }
    if (manifest === undefined) return undefined;

    await inParallel(locatorsIn(manifest), 8, async (locator) => {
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
    await this.blocks.putText(stripHints(manifest));
    return content;
  }
}
