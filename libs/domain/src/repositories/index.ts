export * from './repository';
export * from './registration';
