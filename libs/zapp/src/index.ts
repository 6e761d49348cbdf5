export * from './launching/translate';
export * from './status/status';
