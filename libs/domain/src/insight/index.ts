export * from './accounting';
export * from './attempts';
export * from './changes';
export * from './passed-over';
export * from './explanation';
export * from './waits';
export * from './failure';
export * from './held-back';
