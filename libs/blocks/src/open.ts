import { messageOf, SettingError, type Settings } from '@reprise/platform';
import type { BlockStore } from './store/block-store';
import { DirectoryStore } from './directory/directory-store';
import { bucketOptions } from './s3/options';

/** The store that the settings name. The AWS SDK is loaded only for a bucket. */
export async function openBlockStore(settings: Settings): Promise<BlockStore> {
  const options = bucketOptions(settings);
  if (!options) {
    return DirectoryStore.open(
      settings.required(
        'REPRISE_BLOCKS_DIR',
        'the folder of the block store, unless REPRISE_S3_BUCKET is set',
      ),
    );
  }
  const { S3Store } = await import('./s3/s3-store');
  const store = new S3Store(options);
  await store.check().catch((error: unknown) => {
    throw new SettingError(`REPRISE_S3_BUCKET cannot be used: ${messageOf(error)}`);
  });
  return store;
}
