import fs from 'node:fs/promises';
import type { Agent } from 'node:https';
import path from 'node:path';
import { ifMissing, messageOf } from '../errors/errors';
import type { EngineEndpoint } from './endpoint';

/** dockerode's options. Each is always present, or dockerode would fill it in from the process's environment. */
export interface EngineConnection {
  protocol: 'http' | 'https' | 'ssh';
  socketPath: string | undefined;
  host: string | undefined;
  port: string | undefined;
  username: string | undefined;
  ca: Buffer | undefined;
  cert: Buffer | undefined;
  key: Buffer | undefined;
  agent?: Agent;
  sshOptions?: { agent: string | undefined };
}

const UNSET = {
  socketPath: undefined,
  host: undefined,
  port: undefined,
  username: undefined,
  ca: undefined,
  cert: undefined,
  key: undefined,
};

/** What to give `new Docker()` to reach an endpoint. */
export async function connectionTo({ url, tls }: EngineEndpoint): Promise<EngineConnection> {
  if (url.startsWith('unix://'))
    return { ...UNSET, protocol: 'http', socketPath: url.slice('unix://'.length) };
  const { protocol, hostname: host, port, username } = new URL(url);
  const remote = { ...UNSET, host, port };
  if (protocol === 'ssh:')
    return { ...remote, protocol: 'ssh', username, sshOptions: { agent: process.env.SSH_AUTH_SOCK } };
  if (!tls) return { ...remote, protocol: 'http' };

  const [ca, cert, key] = await Promise.all(
    ['ca.pem', 'cert.pem', 'key.pem'].map((name) =>
      fs.readFile(path.join(tls.folder, name)).catch(ifMissing),
    ),
  );
  const https = await import('node:https');
  const agent = new https.Agent({ keepAlive: true, rejectUnauthorized: tls.verify });
  return { ...remote, protocol: 'https', ca, cert, key, agent };
}

/** The sentence for an engine that did not answer. */
export const engineUnreachable = ({ url, namedBy }: EngineEndpoint, error: unknown): string =>
  `Docker at ${url}${namedBy ? `, which ${namedBy} names,` : ''} cannot be reached: ${messageOf(error)}`;
