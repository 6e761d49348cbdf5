import type { Kind } from '../values/ids';

/**
 * The version of the code that folds each kind of stream. A stored state, such as a snapshot, is used only
 * by a release with the same version. Each is a digest of that code, and the test beside this file gives
 * the new one when the code changes.
 */
export const FOLD_VERSIONS: Record<Kind, string> = {
  request: 'd15fdb037dc1',
  application: '16499a88e947',
  batch: 'c8fda653af2c',
  collection: '7de677dd5cc1',
  container: 'a86a3a0c81b6',
  executor: '7473f30d7f48',
  link: '67a244cdb5a8',
  project: '5994da9730ae',
  repository: 'f9a6df70143c',
  token: '3f8217b2e867',
  tool: '5495e941a03b',
  user: '52f7910f772e',
};
