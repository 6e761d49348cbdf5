import type { Publisher } from './publisher';
import type { ConnectOptions } from './types';

/** Connects to Reprise's NATS as a publisher. The NATS client is loaded on this call, to keep the CLI's start fast. */
export async function connect(options: ConnectOptions): Promise<Publisher> {
  return (await import('./publisher')).Publisher.open(options);
}
