// Zod schemas for untrusted JSON, with messages that name the field and the cause. They mix freely with zod's own.
export * from './containers';
export * from './json';
export * from './json-schema';
export * from './messages';
export * from './parse';
export * from './scalars';
