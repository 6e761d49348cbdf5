export * from './commits/codec';
export * from './commits/commit-store';
export * from './commits/database';
export * from './journal/journal';
export * from './journal/recent';
export * from './subscriptions/subscriptions';
export * from './writing/transaction';
export * from './writing/writer';
