import { describeLimit, mapValues, Refusal, type Limit } from '@reprise/domain';
import type { BatchRequests } from './body';

/** Secrets never go to the block store, so they have to fit in one message. */
const MAX_SECRETS: Limit = { most: 512 * 2 ** 10, unit: 'bytes' };

/** This also covers a misspelled name, whose value is a secret all the same. */
const isSecretAttribute = (name: string): boolean => /^secret/i.test(name);

/** Replaces the value of each secret attribute, in the defaults and in every entry. */
export function mapSecrets<Body extends BatchRequests>(
  body: Body,
  change: (value: unknown) => unknown,
): Body {
  const changed = (attributes: Record<string, unknown>): Record<string, unknown> =>
    Object.keys(attributes).some(isSecretAttribute)
      ? mapValues(attributes, (value, name) => (isSecretAttribute(name) ? change(value) : value))
      : attributes;
  return { ...body, defaults: body.defaults && changed(body.defaults), requests: body.requests.map(changed) };
}

/** Replaces each secret attribute with an index into `secrets`, which has each distinct value once, as JSON text. */
export function extractSecrets<Body extends BatchRequests>(sent: Body): { body: Body; secrets: string[] } {
  const indexes = new Map<string, number>();
  let bytes = 0;
  const body = mapSecrets(sent, (value) => {
    const text = JSON.stringify(value);
    if (indexes.has(text)) return indexes.get(text);
    if ((bytes += Buffer.byteLength(JSON.stringify(text))) > MAX_SECRETS.most) {
      const reason = `have distinct secrets that together are larger than ${describeLimit(MAX_SECRETS)}`;
      throw new Refusal('too-large', reason, 'requests');
    }
    return indexes.set(text, indexes.size).get(text);
  });
  return { body, secrets: [...indexes.keys()] };
}

/** Undoes `extractSecrets`. */
export function restoreSecrets<Body extends BatchRequests>(body: Body, secrets: string[]): Body {
  const values = secrets.map((text) => JSON.parse(text) as unknown);
  return mapSecrets(body, (index) => values[index as number]);
}
