export * from './api/api';
export * from './api/records';
export * from './http/http';
export * from './http/retry';
export * from './transfers/blocks';
export * from './transfers/pack';
export * from './transfers/unpack';
