import { MongoNetworkError } from 'mongodb';
import { expect, it } from 'vitest';
import { isOutage } from './failures';

it.each([
  [new MongoNetworkError('connection 1 closed'), true],
  [new Error('write EPIPE'), true],
  [new Error('write ECONNRESET'), true],
  [new Error('The log has a gap after position 3'), false],
])('%s is an outage: %s', (error, expected) => {
  expect(isOutage(error)).toBe(expected);
});
