export * from './event-members';
export * from './format';
export * from './reading';
export * from './writing';
