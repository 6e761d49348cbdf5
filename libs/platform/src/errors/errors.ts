export function messageOf(error: unknown): string {
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system error, such as ENOENT. */
export const codeOf = (error: unknown): string | undefined =>
  (error as NodeJS.ErrnoException | undefined)?.code;

/** For `.catch`: a file that is not there gives undefined, and any other failure is rethrown. */
export function ifMissing(error: unknown): undefined {
  if (codeOf(error) === 'ENOENT') return undefined;
  throw error;
}

/** A URL without its user name and password, whatever characters they have, for use in a message. */
export const withoutCredentials = (url: string): string => url.replace(/^(\w+:\/\/)?.*@/s, '$1');
