export * from './generations/generation';
export * from './generations/registry';
export * from './queries/conditions';
export * from './queries/finder';
export * from './queries/lists';
export * from './rows/indexes';
export * from './rows/row';
export * from './views';
