export * from './store/block-store';
export * from './directory/directory-store';
export * from './sweeping/marks';
export * from './open';
export { bucketOptions } from './s3/options';
export * from './signing/signatures';
export * from './sweeping/sweep';
