import { jetstream } from '@nats-io/jetstream';
import type { Bus } from '../messaging/bus';
import { cloudEventHeaders } from './event-stream';
import { managerOf } from './streams';

/** Publishes CloudEvents in order. Resolves once NATS has received them and, if a stream captures the subject, stored them. */
export async function publishAll(bus: Bus, subject: string, bodies: string[]): Promise<void> {
  const { nats } = bus.connection;
  const options = { headers: cloudEventHeaders() };
  const capturing = await (await managerOf(bus)).streams.names(subject).next();
  if (capturing.length > 0) {
    await Promise.all(bodies.map((body) => jetstream(nats).publish(subject, body, options)));
  } else {
    for (const body of bodies) nats.publish(subject, body, options);
    await nats.flush();
  }
}
