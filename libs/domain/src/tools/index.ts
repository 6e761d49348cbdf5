export * from './tool';
export * from './registration';
export * from './output-check';
