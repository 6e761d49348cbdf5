export * from './application';
export * from './registration';
