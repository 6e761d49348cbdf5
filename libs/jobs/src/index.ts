export * from './job-request';
export type * from './job-settings';
