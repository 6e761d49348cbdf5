export * from './block-store';
export * from './directory-store';
export * from './marks';
export * from './open';
export * from './signatures';
export * from './sweep';
