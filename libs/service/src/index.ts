export * from './availability';
export * from './connections';
export * from './service-module';
