import { existsSync } from 'node:fs';
import { bucketOptions, openBlockStore } from '@reprise/blocks';
import { messageOf } from '@reprise/platform';
import { checkFolder } from './disk';
import { failed, ok, skipped, type Finding } from './finding';
import type { Setup } from './setup';

export async function checkBlockStore({ settings, local, role }: Setup): Promise<Finding> {
  const bucket = bucketOptions(settings);
  if (bucket) {
    return openBlockStore(settings).then(
      () => ok(`The bucket ${bucket.name} at ${bucket.endpoint ?? 'Amazon S3'} answers.`),
      (error: unknown) =>
        failed(
          messageOf(error),
          'Check that the bucket exists, and REPRISE_S3_ENDPOINT, REPRISE_S3_REGION and the access key.',
        ),
    );
  }
  const folder = settings.optional('REPRISE_BLOCKS_DIR');
  if (folder === undefined && role === 'services')
    return skipped('None is named. A gateway and intake need REPRISE_BLOCKS_DIR or REPRISE_S3_BUCKET.');
  // A running stack may have been started with another store than this shell names.
  if (folder === undefined || (local?.isReady && !existsSync(folder)))
    return skipped('Only the gateway reaches it, and that check includes it.');
  // Opening the store would create its folders.
  return checkFolder({
    name: 'The folder',
    path: folder,
    movedBy: 'REPRISE_BLOCKS_DIR',
    freedBy: 'reprise gc',
  });
}
