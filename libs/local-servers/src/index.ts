export * from './images/shell-image';
export * from './installing/programs';
export * from './installing/wheels';
export * from './running/daemon';
export * from './servers/docker';
export * from './servers/mongodb';
export * from './servers/nats';
