import type { LiteralMount } from '../containers/mounts';
import { own } from '../values/json';
import { invalid, Refusal } from '../values/refusal';
import { componentField } from './check';
import type { ApplicationSpec } from './spec';

/** Secrets travel in one NATS message with each instance's request. */
const MAX_SECRET_BYTES = 192 * 2 ** 10;

type Secrets = Record<string, LiteralMount>;

/** The secrets that the application's files name, all of which must have been given. */
export function secretsFor({ components }: ApplicationSpec, given: Secrets): Secrets | Refusal {
  const used = new Map<string, LiteralMount>();
  for (const { name, files } of components) {
    for (const file of Object.values(files)) {
      if (file.kind !== 'secret') continue;
      const secret = own(given, file.name);
      if (!secret)
        return invalid(componentField(name), `the secret ${JSON.stringify(file.name)} was not given`);
      used.set(file.name, secret);
    }
  }
  const secrets = Object.fromEntries(used);
  return JSON.stringify(secrets).length > MAX_SECRET_BYTES
    ? new Refusal('too-large', 'are larger than the limit of 192 KiB, in base64', 'secrets')
    : secrets;
}
