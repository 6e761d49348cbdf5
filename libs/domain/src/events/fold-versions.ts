import type { Kind } from '../values/ids';

/**
 * The version of the code that folds each kind of stream. A stored state, such as a snapshot, is used only
 * by a release with the same version. Each is a digest of that code, and the test beside this file gives
 * the new one when the code changes.
 */
export const FOLD_VERSIONS: Record<Kind, string> = {
  request: '4f38f152b662',
  application: 'fea42151eefa',
  collection: '7de677dd5cc1',
  container: '8bf51232449c',
  executor: '750f6773828f',
  link: '67a244cdb5a8',
  project: '5994da9730ae',
  repository: '05f416c4604b',
  token: '3f8217b2e867',
  tool: '5495e941a03b',
  user: 'a2cf6ec48b79',
};
