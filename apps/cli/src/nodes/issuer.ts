import { Issuer } from '@reprise/bus';
import { Settings } from '@reprise/platform';
import type { CommonOptions } from '../terminal/options';
import { print, printJson } from '../terminal/output';

/** Needs no running stack, because NATS must be configured with this key before a stack can start. */
export function printIssuer({ json }: CommonOptions): void {
  const key = new Settings(process.env).required(
    'REPRISE_SECRET_KEY',
    "the key that the cluster's services share",
  );
  const { publicKey } = new Issuer(key);
  if (json) printJson({ issuer: publicKey });
  else print(publicKey);
}
