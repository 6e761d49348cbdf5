import { MongoNetworkError, MongoServerError } from 'mongodb';
import { expect, it } from 'vitest';
import { invalid, NewerReleaseError, Refusal, unavailable } from '@reprise/domain';
import { DamagedGeneration } from '@reprise/read-models';
import { isPermanent } from './failures';

it.each([
  new MongoNetworkError('connection 1 closed'),
  new MongoServerError({ code: 10107, message: 'not primary' }),
  unavailable('no intake service is running'),
  new Refusal('storage-full', 'the block store is full'),
  new Refusal('overloaded', 'your queue is full'),
  new Error('It could not be loaded', { cause: unavailable('MongoDB has no primary') }),
  new NewerReleaseError(3, 'is a Novelty'),
  new DamagedGeneration('a row is missing'),
])('sets nothing aside for %s', (error) => {
  expect(isPermanent(error)).toBe(false);
});

it.each([
  new TypeError('Cannot read properties of null'),
  new RangeError('Maximum call stack size exceeded'),
  new MongoServerError({ code: 10334, message: 'BSONObj size is invalid' }),
  new Refusal('too-large', 'the message is larger than NATS carries'),
  invalid('state', 'a Complete container cannot become Locked'),
])('blames the object for %s', (error) => {
  expect(isPermanent(error)).toBe(true);
});
