export * from './decode';
export * from './faults';
export * from './parse';
