import { expect, it } from 'vitest';
import { EMPTY_HASH } from '@reprise/domain';
import { emptySteps } from './empty-steps';

const job = (group, output, state = 'succeeded') => ({ group, output, state });

it('names only the steps in which every job succeeded and wrote nothing', () => {
  const requests = [
    job('printed', EMPTY_HASH),
    job('printed', EMPTY_HASH),
    job('filter', 'df2a12b96b0e11ce7792e9ab2eecb5db+43'),
    job('filter', EMPTY_HASH),
    job('broken', EMPTY_HASH, 'failed'),
    job(null, EMPTY_HASH),
  ];

  expect(emptySteps(requests)).toEqual(['printed']);
});
