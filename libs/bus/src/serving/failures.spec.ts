import { MongoNetworkError } from 'mongodb';
import { expect, it } from 'vitest';
import { isOutage } from './failures';

it.each([
  [new MongoNetworkError('connection 1 closed'), true],
  [Object.assign(new Error('This socket has been ended by the other party'), { code: 'EPIPE' }), true],
  [Object.assign(new Error('write ECONNRESET'), { code: 'ECONNRESET' }), true],
  [new Error('The log has a gap after position 3'), false],
])('%s is an outage: %s', (error, expected) => {
  expect(isOutage(error)).toBe(expected);
});
