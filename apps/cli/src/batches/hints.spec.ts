import { expect, it } from 'vitest';
import { hintAtStep } from './hints';

const batches = [
  { uuid: 'NEW', groups: [{ name: 'fit all' }] },
  { uuid: 'OLD', groups: [{ name: 'fit all' }, { name: 'clean' }] },
];

it.each([
  ['fit all', `It is a step: "reprise batch jobs NEW --step 'fit all'" lists its jobs.`],
  ['clean', 'It is a step: "reprise batch jobs OLD --step clean" lists its jobs.'],
  ['other', undefined],
])('points to the newest batch that has the step %s, if any', (id, hint) => {
  expect(hintAtStep(id, batches)).toBe(hint);
});
