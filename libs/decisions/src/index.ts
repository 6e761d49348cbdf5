export * from './decider';
export * from './lookups';
