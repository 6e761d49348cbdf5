// The replies that Reprise's own routes give to the console and the CLI, which import only the types.
export * from './batches';
export * from './files';
export * from './ids';
export * from './logs';
export * from './nodes';
export * from './overview';
export * from './registries';
export * from './requests';
export * from './shares';
export * from './status';
export * from './users';
export * from './values';
