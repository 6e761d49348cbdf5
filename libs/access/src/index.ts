export * from './authenticator';
export * from './batches';
export * from './contents';
export * from './dependencies';
export * from './private-images';
export * from './registry-logins';
export * from './secret-store';
export * from './tokens';
