export * from './host-policy';
export * from './limits';
export * from './rates';
export * from './slices';
