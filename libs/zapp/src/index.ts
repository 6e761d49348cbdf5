export { FORMAT_VERSION, zappDescription } from './descriptions/zapp';
export * from './launching/translate';
export * from './status/records';
export * from './status/status';
