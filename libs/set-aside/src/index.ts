export * from './failures';
export * from './records';
export * from './set-aside-store';
export * from './set-aside';
