export * from './accounting';
export * from './differences';
export * from './explanation';
