export * from './command';
export * from './executor';
export * from './intake';
export * from './reuse';
export * from './scheduler';
export * from './subject';
