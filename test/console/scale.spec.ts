import { beforeAll, expect, it } from 'vitest';
import { ARVADOS_RECORDS } from '@reprise/arvados';
import { timestampOf } from '@reprise/domain';
import { listModel, rowOf, stateOf, Registry } from '@reprise/read-models';
import { job } from '../support/client';
import { useStack } from '../support/stack';
import { useBrowser } from './browser';

const ROWS = 100_000;
const BATCH = 5000;

const stack = useStack();
const arrive = useBrowser(stack);

const withRows = (use) =>
  stack.database(async (db) =>
    use((await new Registry(db, listModel(ARVADOS_RECORDS)).live()).generation.rows('request'), db),
  );

/** The list reads only rows, so copies of a real one stand for a long history, which would take minutes to make. */
beforeAll(async () => {
  await stack.admin.run(job('true'));
  await stack.admin.get('/v1/requests');
  await withRows(async (rows) => {
    const real = stateOf(await rows.findOne());
    const start = Date.parse(real.createdAt) - ROWS * 1000;
    const copy = (index) =>
      rowOf(ARVADOS_RECORDS, 'request', {
        ...real,
        uuid: `local-xvhdp-${String(index).padStart(15, '0')}`,
        createdAt: timestampOf(start + index * 1000),
        attributes: { ...real.attributes, name: `sample-${index}.bam` },
      });
    for (let done = 0; done < ROWS; done += BATCH)
      await rows.insertMany(Array.from({ length: BATCH }, (_, index) => copy(done + index)));
  });
}, 600_000);

/** The most rows or index keys that MongoDB looked at for any one query of a call. */
const costOf = (query) =>
  withRows(async (rows, db) => {
    await db.command({ profile: 2 });
    await stack.admin.get('/v1/requests', query);
    await db.command({ profile: 0 });
    const queries = await db.collection('system.profile').find({ ns: rows.namespace }).toArray();
    await db.dropCollection('system.profile');
    expect(queries).not.toEqual([]);
    return Math.max(
      ...queries.flatMap(({ docsExamined = 0, keysExamined = 0 }) => [docsExamined, keysExamined]),
    );
  });

it('a page of 100,000 requests costs a page, however deep it lies', async () => {
  const { items } = await stack.admin.get('/v1/requests', { search: 'sample-500.bam' });
  const deep = `${items[0].created_at}_${items[0].uuid}`;
  const { until } = await stack.admin.get('/v1/events/latest');
  for (const query of [
    {},
    { before: deep },
    { only: 'active' },
    { search: 'sample' },
    { search: items[0].uuid },
    { as_of: until },
  ])
    expect(await costOf(query), JSON.stringify(query)).toBeLessThan(500);
});

it('the console draws one page of them, and finds the oldest', async () => {
  const visitor = await arrive(stack.admin);
  const names = visitor.page.locator('tbody a');
  await visitor.go('requests');
  await expect.poll(() => names.count()).toBe(50);
  await visitor.page.getByRole('searchbox').fill('sample-0.bam');
  await visitor.reads(names).toBe('sample-0.bam');
});
