export * from './accounting';
export * from './attempts';
export * from './differences';
export * from './explanation';
