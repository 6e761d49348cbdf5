export * from './connection/bus';
export * from './connection/options';
export * from './serving/failures';
export * from './serving/microservice';
export * from './plain/answering';
export * from './streams/event-stream';
export * from './streams/inbox';
export * from './streams/republishing';
export { replicasOf } from './streams/streams';
