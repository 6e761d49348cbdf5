import { JetStreamApiError } from '@nats-io/jetstream';
import { codeOf } from '@reprise/platform';
import { natsCodeOf, natsMessageOf } from './errors';

/** The driver's errors about reaching a server. The errors about something closed occur while this process stops. */
const MONGODB_ERRORS = new Set([
  'MongoNetworkError',
  'MongoNetworkTimeoutError',
  'MongoServerSelectionError',
  'MongoOperationTimeoutError',
  'MongoStalePrimaryError',
  'MongoWriteConcernError',
  'MongoPoolClearedError',
  'PoolClearedOnNetworkError',
  'MongoWaitQueueTimeoutError',
  'MongoMissingCredentialsError',
  'MongoPoolClosedError',
  'MongoServerClosedError',
  'MongoExpiredSessionError',
  'MongoTopologyClosedError',
  'MongoClientClosedError',
  'MongoNotConnectedError',
]);

/** The server's codes that are about the server's condition, and not about the command. */
const MONGODB_CODES = new Set<unknown>(
  Object.values({
    HostUnreachable: 6,
    HostNotFound: 7,
    UserNotFound: 11,
    Unauthorized: 13,
    AuthenticationFailed: 18,
    LockTimeout: 24,
    CursorNotFound: 43,
    LockBusy: 46,
    MaxTimeMSExpired: 50,
    WriteConcernTimeout: 64,
    NetworkTimeout: 89,
    CallbackCanceled: 90,
    ShutdownInProgress: 91,
    NotYetInitialized: 94,
    UnsatisfiableWriteConcern: 100,
    WriteConflict: 112,
    FailedToSatisfyReadPreference: 133,
    ReadConcernMajorityNotAvailableYet: 134,
    QueryPlanKilled: 175,
    PrimarySteppedDown: 189,
    NetworkInterfaceExceededTimeLimit: 202,
    KeyNotFound: 211,
    CursorKilled: 237,
    ExceededTimeLimit: 262,
    ClientDisconnect: 279,
    TemporarilyUnavailable: 365,
    ReauthenticationRequired: 391,
    SocketException: 9001,
    NotWritablePrimary: 10107,
    InterruptedAtShutdown: 11600,
    Interrupted: 11601,
    InterruptedDueToReplStateChange: 11602,
    NotPrimaryNoSecondaryOk: 13435,
    NotPrimaryOrSecondary: 13436,
    OutOfDiskSpace: 14031,
  }),
);

/** MongoDB passes on a full disk under these general codes: InternalError, UnknownError, FileStreamFailed. */
const GENERAL_CODES = new Set<unknown>([1, 8, 39]);

/** JetStream's codes for having no room, no peers or no leader, besides those that it gives the status 503. */
const JETSTREAM_CODES = new Set<unknown>(
  Object.values({
    accountResourcesExceeded: 10002,
    noPeers: 10005,
    notLeader: 10009,
    memoryExceeded: 10028,
    storageExceeded: 10047,
    streamOffline: 10118,
    consumerOffline: 10119,
  }),
);

interface DriverError extends Error {
  code?: unknown;
  /** A bulk write wraps the error that interrupted it. */
  errorResponse?: unknown;
}

function isMongoOutage({ name, code, message }: DriverError): boolean {
  if (MONGODB_ERRORS.has(name)) return true;
  if (!name.startsWith('Mongo')) return false;
  return MONGODB_CODES.has(code) || (GENERAL_CODES.has(code) && /No space left on device/i.test(message));
}

/** Every error that has a code is about the connection, the credentials, or nobody listening. */
function isNatsOutage(error: Error): boolean {
  if (error instanceof JetStreamApiError) return error.status === 503 || JETSTREAM_CODES.has(error.code);
  return natsCodeOf(error) !== undefined;
}

/** MongoDB's driver throws the socket's own error if a server dies just before a write. */
const isBrokenSocket = (error: unknown): boolean => ['EPIPE', 'ECONNRESET'].includes(codeOf(error) ?? '');

function unusableServer(error: unknown): 'MongoDB' | 'NATS' | undefined {
  if (!(error instanceof Error)) return undefined;
  if (isMongoOutage(error)) return 'MongoDB';
  if (isNatsOutage(error)) return 'NATS';
  const { errorResponse } = error as DriverError;
  return isBrokenSocket(errorResponse) ? 'MongoDB' : unusableServer(error.cause ?? errorResponse);
}

/**
 * Whether MongoDB or NATS could not be used just then, because of the network, an election, a time-out,
 * the credentials or a full disk. The same input may succeed later. A `Refusal` is never an outage:
 * `isTemporary` judges those.
 */
export const isOutage = (error: unknown): boolean =>
  isBrokenSocket(error) || unusableServer(error) !== undefined;

/** For an error that `isOutage` accepts: which server cannot be used. */
export const outageOf = (error: unknown): string => `${unusableServer(error) ?? 'MongoDB'} cannot be used`;

/** Like `outageOf`, with the cause. */
export const explainOutage = (error: unknown): string => `${outageOf(error)}: ${natsMessageOf(error)}`;
