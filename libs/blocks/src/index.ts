export * from './block-store';
export * from './directory-store';
export * from './signatures';
