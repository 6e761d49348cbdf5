export * from './access/authenticator';
export * from './access/contents';
export * from './access/secret-store';
export * from './access/tokens';
export * from './deciding/decider';
export * from './deciding/lookups';
export * from './hosting/connections';
export * from './hosting/runtime-module';
