export * from './candidates';
export * from './decider';
export * from './lookups';
export * from './matcher';
export * from './users';
