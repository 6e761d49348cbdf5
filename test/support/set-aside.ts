import { expect } from 'vitest';

/** Makes MongoDB reject a collection's matching documents. Returns a function that lifts the rule. */
export async function refuseDocuments(stack, collection, condition) {
  const validate = (validator) => stack.database((db) => db.command({ collMod: collection, validator }));
  await validate({ $nor: [condition] });
  return () => validate({});
}

/** Makes MongoDB reject every commit that has an event of this type about this object. */
export const refuseEvents = (stack, stream, type) =>
  refuseDocuments(stack, 'commits', { events: { $elemMatch: { stream, type } } });

/** The name of a collection of a read model's live generation. */
export async function liveCollection(stack, model, name) {
  const { generation } = await stack.database((db) => db.collection(`${model}.registry`).findOne());
  return `${model}.${generation}.${name}`;
}

/** `FOLLOWER UUID` of each object that the client sees as set aside. */
export const setAside = async (client) =>
  (await client.get('/v1/set-aside')).items.map(({ follower, uuid }) => `${follower} ${uuid}`).sort();

export const untilSetAside = (client, ...expected) =>
  expect.poll(() => setAside(client)).toEqual(expected.sort());

export const retry = (stack) => stack.admin.post('/v1/set-aside/retry');

/** Appends events straight to MongoDB, bypassing the services, as a faulty release might have written them. */
export async function forgeEvents(stack, stream, owner, facts) {
  await stack.database(async (db) => {
    const commits = db.collection('commits');
    const write = async () => {
      const last = (await commits.findOne({}, { sort: { _id: -1 } })).events.at(-1);
      const earlier = await commits.find({ 'events.stream': stream }).toArray();
      const version = earlier
        .flatMap(({ events }) => events)
        .filter((event) => event.stream === stream).length;
      const events = facts.map(({ type, data }, index) => ({
        ...last,
        id: `forged-${last.position + index}`,
        type,
        stream,
        owner,
        version: version + index + 1,
        position: last.position + index + 1,
        data: JSON.stringify(data),
      }));
      return commits.insertOne({ _id: last.position + 1, events });
    };
    await expect.poll(write).toMatchObject({ acknowledged: true });
  });
}
