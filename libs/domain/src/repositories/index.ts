export * from './git-url';
export * from './registration';
export * from './repository';
