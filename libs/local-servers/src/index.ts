export * from './images/shell-image';
export * from './installing/ensure-program';
export * from './installing/programs';
export * from './running/daemon';
export * from './servers/docker';
export * from './servers/mongodb';
export * from './servers/nats';
