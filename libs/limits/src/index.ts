export * from './limits';
export * from './rates';
export * from './slices';
