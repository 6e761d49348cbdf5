// Pipeline files: `parsePipeline` checks the text, the caller matches `patternsOf`, and `jobsOf` lists the jobs.
export * from './editor-schema';
export * from './jobs';
export * from './limits';
export { mistake, nearest, quoted, type Place } from './mistakes';
export * from './parse';
export type * from './pipeline';
export * from './warnings';
