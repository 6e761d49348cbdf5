import { Issuer } from '@reprise/bus';
import { Settings } from '@reprise/platform';
import type { CommonOptions } from '../terminal/options';
import { print, printJson } from '../terminal/output';

/** Needs no stack, because NATS is set up before one can run. */
export function printIssuer({ json }: CommonOptions): void {
  const key = new Settings(process.env).required(
    'REPRISE_SECRET_KEY',
    "the key that the cluster's services share",
  );
  const { publicKey } = new Issuer(key);
  if (json) printJson({ issuer: publicKey });
  else print(publicKey);
}
