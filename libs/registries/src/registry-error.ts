import { Refusal, withoutMiddle, type RegistryCredentials } from '@reprise/domain';

const MAX_CAUSE_LENGTH = 1000;

/** Why an image cannot be had from its registry. Asking again would not help. */
export class RegistryError extends Error {}

/** A registry is busy, slow or failing, and it is worth asking again. */
export class RegistryOutage extends Refusal {
  constructor(reason: string) {
    super('unavailable', reason);
  }
}

export const isTemporaryStatus = (status: number): boolean =>
  status === 408 || status === 429 || (status >= 500 && status !== 501);

/**
 * An engine gives a registry's status only in its message, where a bare number could be a port or a tag. A host that
 * cannot be reached is not here: on a site with no internet, that is how every misspelt name fails.
 */
const TEMPORARY_MESSAGE =
  /toomanyrequests|\b(408 Request Timeout|429 Too Many Requests|500 Internal Server Error|502 Bad Gateway|503 Service Unavailable|504 Gateway Time-?out)\b|\b(status(\s?code)?:?|HTTP) (408|429|50[0234])\b|\b(too many requests|service unavailable|handshake timeout|connection reset by peer|unexpected EOF)\b/i;

/** The error for a pull that an engine says has failed. */
export const pullFailure = (registry: string, message: string): Error =>
  TEMPORARY_MESSAGE.test(message)
    ? new RegistryOutage(`${registry} cannot serve the image just now: ${message}`)
    : new RegistryError(message);

/** Makes the text of a registry or an engine fit for a message: one short line, with no secret that it may echo. */
export function quotable(text: string, credentials: RegistryCredentials = {}): string {
  const { username = '', password, identityToken, registryToken } = credentials;
  const basic = password && Buffer.from(`${username}:${password}`).toString('base64').replace(/=+$/, '');
  let line = text;
  for (const secret of [basic, password, identityToken, registryToken]) {
    if (!secret) continue;
    const inJson = JSON.stringify(secret).slice(1, -1);
    const inForm = new URLSearchParams({ '': secret }).toString().slice(1);
    for (const spelling of new Set([secret, inJson, inForm])) line = line.replaceAll(spelling, '***');
  }
  return withoutMiddle(line.replace(/\p{Cc}+/gu, ' ').trim(), MAX_CAUSE_LENGTH);
}
