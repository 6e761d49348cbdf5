export * from './connection/bus';
export * from './connection/options';
export * from './serving/failures';
export * from './serving/microservice';
