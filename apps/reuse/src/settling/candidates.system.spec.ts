import { randomUUID } from 'node:crypto';
import { beforeAll, expect, it } from 'vitest';
import { Candidates } from '@reprise/decisions';
import { containerFor, foldAll, timestampOf, uuidOf } from '@reprise/domain';
import { computationOf, Finder, LookupGeneration } from '@reprise/read-models';
import { job } from '../../../../test/support/client';
import { newDatabaseUrl, useStack, withDatabase } from '../../../../test/support/stack';

const MiB = 2 ** 20;
const stack = useStack();
let ada, bob;

beforeAll(async () => {
  [ada, bob] = [await stack.user('ada'), await stack.user('bob')];
});

const uuidAt = (index) => uuidOf('local', 'container', String(index).padStart(15, '0'));
const finishedAt = (index) => ({ status: 'Complete', exitCode: 0, finishedAt: timestampOf(index) });

/** The candidates among 4,000 containers that have one fingerprint, and how many index keys were read. */
async function searchCrowd(differences, acceptsLessRam = false) {
  const preview = await ada.submit(job('true', { priority: 0 }));
  const events = await stack.events();
  const [request, model] = [preview.uuid, preview.container_uuid].map((uuid) =>
    foldAll(events.filter(({ stream }) => stream === uuid)),
  );
  const own = containerFor(request, request.plan);
  const wanted = {
    computation: computationOf(own.fingerprint, own.spec, request.user),
    plan: request.plan,
    own,
    acceptsLessRam,
  };
  const crowd = Array.from({ length: 4000 }, (_, index) => ({
    ...model,
    uuid: uuidAt(index),
    createdAt: timestampOf(index),
    ...differences(index, model),
  }));

  return withDatabase(newDatabaseUrl(), async (db) => {
    const generation = new LookupGeneration(db, 'crowd');
    await generation.index();
    const older = crowd.map(({ uuid }) => ({ stream: uuid, version: 2 }));
    await generation.apply(older, async (uuid) => crowd[Number(uuid.slice(-15))]);
    await db.command({ profile: 2 });
    const found = [];
    const finder = new Finder(generation);
    for await (const uuid of new Candidates(async () => finder).of(finder, wanted)) found.push(uuid);
    await db.command({ profile: 0 });

    const queries = await db.collection('system.profile').find({ ns: generation.rows.namespace }).toArray();
    expect(queries.length).toBeGreaterThan(0);
    return { found, keysRead: queries.reduce((sum, { keysExamined }) => sum + keysExamined, 0) };
  });
}

it('looks at a bounded number of the thousands of containers that have one fingerprint', async () => {
  const { found, keysRead } = await searchCrowd((index, { resources }) => ({
    ...(index % 2 === 1 && finishedAt(index)),
    ...(index !== 2001 && index % 4 > 0 && { resources: { ...resources, ram: 64 * MiB + index } }),
    ...(index !== 2000 && { scheduling: { partitions: [`p${index}`], maxRunTime: 0 } }),
  }));

  // The one that finished with the same resources, and the one that an identical request made.
  expect(found.slice(0, 2)).toEqual([uuidAt(2001), uuidAt(2000)]);
  expect(found.length).toBeLessThan(64);
  expect(keysRead).toBeLessThan(128);
});

it('finds the one success with less memory among thousands with more memory or other CPUs', async () => {
  const others = (index) => (index % 2 === 0 ? { ram: 640 * MiB + index } : { ram: 8 * MiB, vcpus: 2 });
  const { found, keysRead } = await searchCrowd(
    (index, { resources }) => ({
      ...finishedAt(index),
      resources: { ...resources, ...(index === 2000 ? { ram: 9 * MiB } : others(index)) },
    }),
    true,
  );

  expect(found).toContain(uuidAt(2000));
  expect(keysRead).toBeLessThan(128);
});

it("finds a request's own kind of container among a neighbour's many", async () => {
  const environment = { NONCE: randomUUID() };
  const asking = (ram, more) =>
    job('echo x > /out/x', { environment, runtime_constraints: { vcpus: 1, ram }, ...more });
  const crowd = (from) =>
    Promise.all(Array.from({ length: 20 }, (_, index) => bob.submit(asking(from + index, { priority: 0 }))));
  await crowd(32 * MiB);
  const waiting = await Promise.all([1, 2, 3].map(() => ada.submit(asking(64 * MiB, { priority: 0 }))));
  await crowd(96 * MiB);

  const { container } = await ada.run(asking(64 * MiB));

  expect(waiting.map(({ container_uuid: uuid }) => uuid)).toEqual(Array(3).fill(container.uuid));
  expect(await ada.submit(asking(64 * MiB))).toMatchObject({
    state: 'Final',
    container_uuid: container.uuid,
  });
  expect(await ada.submit(asking([48 * MiB, 80 * MiB]))).toMatchObject({ container_uuid: container.uuid });
});
