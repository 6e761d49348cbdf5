export * from './mongo-availability';
export * from './connections';
export * from './service-module';
export * from './heartbeat-records';
