import {
  BSON,
  MongoBulkWriteError,
  MongoInvalidArgumentError,
  MongoNetworkError,
  MongoNetworkTimeoutError,
  MongoServerError,
  MongoServerSelectionError,
} from 'mongodb';
import { JetStreamApiError } from '@nats-io/jetstream';
import { errors } from '@nats-io/transport-node';
import { expect, it } from 'vitest';
import { NewerReleaseError, unavailable } from '@reprise/domain';
import { explainOutage, isOutage } from './outages';

const server = (code, message) => new MongoServerError({ code, message });
const inBulk = (error) => new MongoBulkWriteError(error, {});
const jetStream = (code, err_code, description) => new JetStreamApiError({ code, err_code, description });
const failedRequest = (cause) => new errors.RequestError(cause.message, { cause });

it.each([
  new MongoNetworkError('connection 1 closed'),
  new MongoNetworkTimeoutError('connection 1 timed out'),
  new MongoServerSelectionError('Server selection timed out', {}),
  server(10107, 'not primary'),
  server(11602, 'operation was interrupted'),
  server(64, 'waiting for replication timed out'),
  server(18, 'Authentication failed'),
  server(14031, 'out of disk space'),
  server(8, '28: No space left on device'),
  inBulk(new MongoNetworkError('connection 2 closed')),
  inBulk(server(189, 'primary stepped down')),
  Object.assign(new Error('This socket has been ended by the other party'), { code: 'EPIPE' }),
  Object.assign(new Error('write ECONNRESET'), { code: 'ECONNRESET' }),
  new errors.TimeoutError(),
  failedRequest(new errors.NoRespondersError('a.b')),
  new errors.AuthorizationError('Authorization Violation'),
  jetStream(503, 10008, 'JetStream system temporarily unavailable'),
  jetStream(500, 10047, 'insufficient storage resources available'),
  new Error('Cannot use the stream', { cause: new errors.RequestError('connection disconnected') }),
])('takes %s for an outage', (error) => {
  expect(isOutage(error)).toBe(true);
});

it.each([
  server(10334, 'BSONObj size is invalid'),
  server(17419, 'Resulting document after update is larger than 16777216'),
  server(11000, 'duplicate key: { name: "No space left on device" }'),
  server(15, 'BSONObj exceeds maximum nested object depth'),
  inBulk(server(2, 'bad value')),
  new MongoInvalidArgumentError('Document is larger than the maximum size'),
  new BSON.BSONError('key must not contain null bytes'),
  errors.InvalidArgumentError.format('payload', 'max_payload size exceeded'),
  new errors.InvalidSubjectError('a b'),
  jetStream(400, 10054, 'message size exceeds maximum allowed'),
  new Error('The log has a gap after position 3'),
  new NewerReleaseError(3, 'is a Novelty'),
  unavailable('no intake service is running'),
  undefined,
])('takes %s for no outage', (error) => {
  expect(isOutage(error)).toBe(false);
});

it('names the server that cannot be used', () => {
  expect(explainOutage(server(10107, 'not primary'))).toBe('MongoDB cannot be used: not primary');
  expect(explainOutage(new errors.TimeoutError())).toBe('NATS cannot be used: TIMEOUT');
});
