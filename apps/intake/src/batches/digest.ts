import { createHash } from 'node:crypto';
import type { SecretEnvironment, SecretStore } from '@reprise/access';
import { mapSecrets, type BatchBody } from '@reprise/arvados';
import { canonicalJson } from '@reprise/domain';
import { paced } from './pacing';

/**
 * What tells a repeat of an idempotency key from another body. It is made of the body as it was sent, so a repeat
 * needs no check, and is recognised whatever has changed since. Each secret counts by its keyed hash.
 */
export async function digestOfBatch(body: BatchBody, secrets: SecretStore): Promise<string> {
  const hidden = mapSecrets(body, (value) => secrets.digest(value as SecretEnvironment));
  const hash = createHash('sha256').update(canonicalJson([body.name, body.continues, hidden.defaults ?? {}]));
  for await (const request of paced(hidden.requests)) hash.update(canonicalJson(request));
  return hash.digest('hex');
}
