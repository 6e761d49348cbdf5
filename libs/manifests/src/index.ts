export * from './images/image-archive';
export * from './images/tar-index';
export * from './text/file-tree';
export * from './text/format';
export * from './text/locators';
export * from './text/parse';
export * from './text/paths';
