export * from './chunks';
export * from './generations/generation';
export * from './generations/live-model';
export * from './generations/registry';
export * from './lists/indexes';
export * from './lists/list-generation';
export * from './lists/list-row';
export * from './live-rows';
export * from './lookups/finder';
export * from './lookups/lookup-generation';
export * from './lookups/lookup-row';
export * from './lookups/terms';
export * from './maintenance/generation-cleaner';
export * from './maintenance/row-differences';
export * from './queries/conditions';
export * from './queries/lifespans';
export * from './queries/list-page';
export * from './queries/past-lists';
export * from './queries/totals';
export * from './queries/uuids';
export {
  createIndexes,
  DURABLY,
  limitedWrite,
  NEVER,
  writeAll,
  type VersionedRow,
} from './generations/versioned-rows';
