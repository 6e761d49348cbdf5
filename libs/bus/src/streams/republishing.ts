import type { Bus } from '../connection/bus';
import { cloudEventHeaders } from './event-stream';
import { managerOf } from './streams';

/** Publishes CloudEvents in order. Resolves once NATS has them: stored, if a stream captures the subject. */
export async function publishAll(bus: Bus, subject: string, bodies: string[]): Promise<void> {
  const { connection } = bus;
  const options = { headers: cloudEventHeaders() };
  const capturing = await (await managerOf(bus)).streams.names(subject).next();
  if (capturing.length > 0) {
    await Promise.all(bodies.map((body) => connection.jetstream().publish(subject, body, options)));
  } else {
    for (const body of bodies) connection.publish(subject, body, options);
    await connection.flush();
  }
}
