import { withoutCredentials } from '@reprise/platform';

export const isHttpUrl = (text: string): boolean => /^https?:\/\//.test(text) && URL.canParse(text);

/** One spelling for all the ways to write an address. It keeps the path, under which a proxy may serve a stack. */
function normalised(url: string): string {
  const { origin, pathname } = new URL(url);
  return origin + pathname.replace(/\/+$/, '');
}

export const isSameAddress = (a: string, b: string): boolean =>
  isHttpUrl(a) && isHttpUrl(b) && normalised(a) === normalised(b);

/** A stack's address as a user typed it. With no scheme, it is HTTPS. */
export function parseAddress(text: string): string {
  const url = text.includes('://') ? text : `https://${text}`;
  if (!isHttpUrl(url))
    throw new Error(`The address must be an http or https URL, but is "${withoutCredentials(text)}".`);
  const { username, password, search, hash } = new URL(url);
  if (username || password || search || hash)
    throw new Error(`The address must have no user, password, "?" or "#". Try ${normalised(url)}`);
  return normalised(url);
}

/** Whether a token that is sent to this address crosses a network unencrypted. */
export function isPlainRemote(url: string): boolean {
  const { protocol, hostname } = new URL(url);
  return protocol === 'http:' && !/^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
}

/** What to do about a failure to connect, if it comes from TLS. */
export function tlsAdvice(url: string, failure: string): string | undefined {
  const plain = url.replace(/^https:/, 'http:');
  if (plain === url || !/certificate|SSL|TLS/.test(failure)) return undefined;
  if (!isPlainRemote(plain)) return `For a stack on this machine, use ${plain}`;
  return /self-signed|unable to (verify|get)/.test(failure)
    ? 'To trust its certificate, set NODE_EXTRA_CA_CERTS to the file that has it.'
    : undefined;
}
