/** Each batch exists once and whole, and none of its requests goes ahead of those that it waits for. */
export function* checkPipelines({ batches, acknowledged, events }) {
  const known = new Set(batches.map(({ uuid }) => uuid));
  const [created, firstAssigned, succeeded] = [new Map(), new Map(), new Map()];
  for (const { type, stream, position, data } of events) {
    if (type === 'BatchAccepted' && !known.has(stream))
      yield `the batch ${stream} was accepted, and no client was told`;
    if (type === 'RequestCreated' && data.batch) created.set(data.batch, (created.get(data.batch) ?? 0) + 1);
    if (type === 'RequestAssigned' && !firstAssigned.has(stream)) firstAssigned.set(stream, position);
    if (type === 'RequestFinalised' && data.outcome === 'succeeded') succeeded.set(stream, position);
  }

  for (const { uuid, size, repeatedAs, listed } of batches) {
    if (created.get(uuid) !== size) yield `${uuid} has ${created.get(uuid) ?? 0} of its ${size} requests`;
    if (repeatedAs !== uuid) yield `${uuid} was sent again with its key, and became ${repeatedAs}`;
    if (listed !== size) yield `${uuid} never ended with a list of its ${size} requests`;
  }
  // A container starts only for a request that it was assigned to.
  for (const { uuid, needs = [] } of acknowledged)
    for (const needed of firstAssigned.has(uuid) ? needs : [])
      if ((succeeded.get(needed) ?? Infinity) > firstAssigned.get(uuid))
        yield `${uuid} got a container before ${needed} had succeeded`;
}
