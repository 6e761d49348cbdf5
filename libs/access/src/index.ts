export * from './authenticator';
export * from './batches';
export * from './contents';
export * from './dependencies';
export * from './secret-store';
export * from './tokens';
