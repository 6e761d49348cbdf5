import {
  BSON,
  MongoBulkWriteError,
  MongoInvalidArgumentError,
  MongoNetworkError,
  MongoNetworkTimeoutError,
  MongoServerError,
  MongoServerSelectionError,
} from 'mongodb';
import { ErrorCode, NatsError } from 'nats';
import { expect, it } from 'vitest';
import { NewerReleaseError, unavailable } from '@reprise/domain';
import { explainOutage, isOutage } from './outages';

const server = (code, message) => new MongoServerError({ code, message });
const inBulk = (error) => new MongoBulkWriteError(error, {});
const jetStream = (code, err_code, message) =>
  Object.assign(new NatsError(message, String(code)), { api_error: { code, err_code } });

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
  NatsError.errorForCode(ErrorCode.Timeout),
  NatsError.errorForCode(ErrorCode.NoResponders),
  NatsError.errorForCode(ErrorCode.AuthorizationViolation),
  jetStream(503, 10008, 'JetStream system temporarily unavailable'),
  jetStream(500, 10047, 'insufficient storage resources available'),
  new Error('Cannot use the stream', { cause: NatsError.errorForCode(ErrorCode.Disconnect) }),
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
  NatsError.errorForCode(ErrorCode.MaxPayloadExceeded),
  NatsError.errorForCode(ErrorCode.BadSubject),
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
  expect(explainOutage(NatsError.errorForCode(ErrorCode.Timeout))).toBe('NATS cannot be used: TIMEOUT');
});
