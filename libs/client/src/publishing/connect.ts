import type { Publisher } from './publisher';
import type { ConnectOptions } from './types';

/** Connects to Reprise's NATS as a publisher. NATS's client is loaded only now, so the CLI does not pay for it. */
export async function connect(options: ConnectOptions): Promise<Publisher> {
  return (await import('./publisher')).Publisher.open(options);
}
