/** The clients of a period that had no request both sent and successfully finished in it. */
export function unservedClients({ clients, from, to }, acknowledged) {
  const isServed = (client) =>
    acknowledged.some(
      (entry) =>
        entry.client === client &&
        entry.outcome === 'succeeded' &&
        entry.sentAt >= from &&
        entry.finishedAt <= to,
    );
  return clients.filter((client) => !isServed(client));
}

/** Neither a fault nor the neighbour stops the ordinary clients, or ends their work. */
export function* checkAvailability({ progressPeriods, probes, unready, acknowledged, events }) {
  for (const period of progressPeriods)
    for (const client of unservedClients(period, acknowledged))
      yield `the client "${client}" was not served ${period.when}`;
  for (const { service, when, ready } of probes)
    if (ready) yield `${service} still said that it was ready ${when}`;
  for (const { service, when, cause } of unready) yield `${service} was not ready ${when}: ${cause}`;

  // No ordinary client sets a time limit.
  const ordinary = new Set(acknowledged.map(({ uuid }) => uuid));
  const timedOut = new Set(
    events.filter(({ data }) => data.cause === 'timed-out').map(({ stream }) => stream),
  );
  for (const { type, stream, data } of events) {
    if (type === 'RequestAssigned' && ordinary.has(stream) && timedOut.has(data.container))
      yield `${stream} lost an attempt to another user's time limit`;
  }
}
