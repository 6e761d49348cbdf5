import type { Kind } from '@reprise/domain';

/** The `kind` of each record. The filter operator `is_a` takes these names too. */
export const RECORD_KINDS: Record<Kind, string> = {
  request: 'arvados#containerRequest',
  container: 'arvados#container',
  collection: 'arvados#collection',
  link: 'arvados#link',
  project: 'arvados#group',
  user: 'arvados#user',
  token: 'arvados#apiClientAuthorization',
  executor: 'reprise#executor',
  tool: 'reprise#tool',
  application: 'reprise#application',
  repository: 'arvados#repository',
  batch: 'reprise#batch',
};
