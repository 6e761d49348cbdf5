export * from './decode';
export * from './syntax-errors';
export * from './parse';
export * from './located';
