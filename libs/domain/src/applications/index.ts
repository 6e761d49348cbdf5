export * from '../containers/hosting';
export * from './application';
export * from './check';
export * from './instance';
export * from './placeholders';
export * from './registration';
export * from './spec';
export * from './status';
