import { randomUUID } from 'node:crypto';

/** Create, start, wait and remove, with no network, log, limit or mount. */
export async function bareContainer({ docker, image }) {
  const container = await docker.createContainer({
    Image: image,
    Cmd: ['true'],
    NetworkDisabled: true,
    HostConfig: { NetworkMode: 'none', LogConfig: { Type: 'none' } },
  });
  await container.start();
  await container.wait();
  await container.remove();
}

/** One document of about 500 bytes, into the stack's own MongoDB, acknowledged as the log's commits are. */
export const durableInsert = ({ db }) =>
  db
    .collection('bench.inserts', { writeConcern: { w: 'majority', journal: true } })
    .insertOne({ id: randomUUID(), data: 'x'.repeat(450) });

/** Reads every commit of the log. Returns the number of events. */
export async function readLog({ db }) {
  let events = 0;
  for await (const commit of db.collection('commits').find().sort({ _id: 1 })) events += commit.events.length;
  return events;
}
