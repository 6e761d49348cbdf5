import { errors } from '@nats-io/transport-node';
import { Refusal } from '@reprise/domain';
import { messageOf, withoutCredentials } from '@reprise/platform';

/** A short name for an error of the NATS client. Probes and messages show these, and operators search for them. */
export function natsCodeOf(error: unknown): string | undefined {
  if (error instanceof errors.RequestError) return error.cause ? natsCodeOf(error.cause) : 'DISCONNECT';
  if (error instanceof errors.NoRespondersError) return '503';
  if (error instanceof errors.TimeoutError) return 'TIMEOUT';
  if (error instanceof errors.ClosedConnectionError) return 'CONNECTION_CLOSED';
  if (error instanceof errors.DrainingConnectionError) return 'CONNECTION_DRAINING';
  if (error instanceof errors.ConnectionError && /refused/.test(error.message)) return 'CONNECTION_REFUSED';
  if (error instanceof errors.AuthorizationError) return 'AUTHORIZATION_VIOLATION';
  if (error instanceof errors.UserAuthenticationExpiredError) return 'AUTHENTICATION_EXPIRED';
  if (error instanceof errors.PermissionViolationError) return 'PERMISSIONS_VIOLATION';
  return undefined;
}

/** The server's own words if it refused something, and otherwise the error's code or message. */
export function natsMessageOf(error: unknown): string {
  const code = natsCodeOf(error);
  return code && !/^(AUTH|PERMISSIONS)/.test(code) ? code : messageOf(error);
}

export const cannotConnect = (url: string, cause: unknown): Error =>
  new Error(`Cannot use NATS at ${withoutCredentials(url)}: ${natsMessageOf(cause)}`, { cause });

/** The refusal for a message above the server's `max_payload`. Undefined for any other error. */
export function tooLargeRefusal(error: unknown): Refusal | undefined {
  return error instanceof errors.InvalidArgumentError && error.message.includes('max_payload')
    ? new Refusal('too-large', 'the message is larger than NATS carries')
    : undefined;
}
