import type { Limit } from '@reprise/domain';

export const MAX_STEPS: Limit = { most: 10_000, unit: 'steps' };

export const MAX_MATRIX_VARIABLES: Limit = { most: 100, unit: 'variables' };

export const MAX_JOBS: Limit = { most: 250_000, unit: 'jobs' };

/** Added over all jobs. A job that gathers a step, or comes after it, counts each of that step's jobs. */
export const MAX_ENTRIES: Limit = { most: 5_000_000, unit: 'inputs, variables and dependencies' };
