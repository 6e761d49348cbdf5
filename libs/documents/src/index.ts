export * from './decode';
export * from './parse';
