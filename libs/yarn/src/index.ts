export * from './definitions/definitions';
export * from './definitions/read';
export type { FullService } from './definitions/resolve';
export * from './files/locations';
export { DEFAULT_YARN_SITE } from './launching/context';
export type { Profile, FieldWarning, Sources, StoredFile, YarnSite } from './launching/context';
export * from './launching/translate';
export * from './status/status';
export * from './status/update';
