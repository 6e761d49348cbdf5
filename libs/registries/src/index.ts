export * from './docker-config';
export * from './reference';
export * from './registries';
export * from './registry-error';
export type { Platform } from './manifests';
