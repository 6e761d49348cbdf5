export * from './authenticator';
export * from './contents';
export * from './secret-store';
export * from './tokens';
