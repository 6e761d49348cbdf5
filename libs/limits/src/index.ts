export * from './host-policy';
export * from './limits';
export * from './rates';
export * from './scheduling-policy';
export * from './slices';
export * from './token-buckets';
export * from './user-limits';
