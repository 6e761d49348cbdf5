export * from './registration';
export * from './repository';
