import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { ARVADOS_RECORDS, passes, recordOf } from '@reprise/arvados';
import { isOutage } from '@reprise/bus';
import { collectionDefaults, EMPTY_CONTENT, OPERATORS } from '@reprise/domain';
import { connectDatabase, Journal, transact, Writer } from '@reprise/event-log';
import { conditionOf, INDEXES, rowOf } from '@reprise/read-models';
import { oddKey, oddMap, oddScalar, oddValue, SEED, times } from '../support/extreme-values';
import { stateAfter, id } from '../support/given';
import { newDatabaseUrl } from '../support/stack';

let db;
beforeAll(async () => void (db = await connectDatabase(newDatabaseUrl())));
afterAll(async () => {
  await db.dropDatabase();
  await db.client.close();
});

describe('a filter on a member of a map', () => {
  const collections = fc.sample(oddMap, { seed: SEED, numRuns: 120 }).map((properties, index) => {
    const attributes = { ...collectionDefaults(id('user', 1)), properties };
    const data = { user: id('user', 1), attributes, content: EMPTY_CONTENT, trashAt: null, deleteAt: null };
    return stateAfter(id('collection', index), ['CollectionCreated', data]);
  });
  beforeAll(async () => {
    await db.collection('rows').createIndexes(INDEXES.collection);
    await db
      .collection('rows')
      .insertMany(collections.map((state) => rowOf(ARVADOS_RECORDS, 'collection', state)));
  });

  const operandFor = (operator) => {
    if (operator === 'exists') return fc.boolean();
    if (operator === 'is_a') return fc.constant(['arvados#user']);
    if (operator === 'contains') return fc.array(oddScalar, { maxLength: 2 });
    if (operator.endsWith('like')) return fc.constantFrom('%', '_', 'a%', 'a_b', '%aa%', '$a', '[');
    if (operator.endsWith('in')) return fc.array(oddValue, { maxLength: 4 });
    if (operator.endsWith('=') && !/[<>]/.test(operator)) return oddValue;
    return oddScalar.filter((value) => typeof value === 'string' || typeof value === 'number');
  };

  it.each(OPERATORS)('selects the same with %s, whether the member is indexed or not', async (operator) => {
    const agrees = async (key, operand) => {
      const filter = [`properties.${key}`, operator, operand];
      const wanted = collections.filter((state) => passes(recordOf('collection', state), [filter]));

      expect(
        await db.collection('rows').distinct('_id', conditionOf(ARVADOS_RECORDS, 'collection', filter)),
      ).toEqual(wanted.map(({ uuid }) => uuid));
    };
    await fc.assert(fc.asyncProperty(oddKey, operandFor(operator), agrees), { seed: SEED, numRuns: 25 });
  });

  it('is answered from the index', async () => {
    const condition = conditionOf(ARVADOS_RECORDS, 'collection', ['properties.absent', '=', 1]);
    const { queryPlanner } = await db.collection('rows').find(condition).explain();

    expect(JSON.stringify(queryPlanner.winningPlan)).not.toContain('COLLSCAN');
  });
});

describe('a change that the log cannot store', () => {
  let journal, writer;
  let made = 0;
  beforeAll(async () => {
    journal = await Journal.open(db, { publish() {}, subscribe: () => () => undefined }, console);
    writer = new Writer(journal);
  });
  afterAll(() => journal.stop());

  const createUser = ({ username = 'ada', actor = 'test', uuid = id('user', ++made) } = {}) =>
    transact(writer, 'intake', { actor, causation: 'test', correlation: 'test' }, (transaction) => {
      transaction.record('user', uuid, [{ type: 'UserCreated', data: { username, admin: false } }]);
    });

  /** Proposes it in the same turn as six others, and gives its error. */
  async function errorAmongOthers(change) {
    const before = journal.position;
    const outcomes = await Promise.allSettled(times(7, (index) => createUser(index === 3 ? change : {})));

    expect(outcomes.flatMap(({ status }, index) => (status === 'rejected' ? index : []))).toEqual([3]);
    expect(journal.position).toBe(before + 6);
    expect(isOutage(outcomes[3].reason)).toBe(false);
    return outcomes[3].reason;
  }

  it('is refused alone if its bytes would not fit in a document, however few its characters', async () => {
    expect(await errorAmongOthers({ username: '€'.repeat(6 * 2 ** 20) })).toMatchObject({
      code: 'too-large',
      message: 'the change to record: is larger than the limit of 15 MiB',
    });
  });

  it('fails alone if MongoDB rejects what it holds', async () => {
    await db.command({ collMod: 'commits', validator: { 'events.actor': { $ne: 'rejected' } } });

    expect((await errorAmongOthers({ actor: 'rejected' })).message).toBe(
      'The event log cannot store this change: Document failed validation',
    );
  });

  it("fails alone if it repeats a stream's version", async () => {
    await createUser({ uuid: id('user', 'taken') });

    expect((await errorAmongOthers({ uuid: id('user', 'taken') })).message).toBe(
      'The event log cannot store this change: a stream already has an event with that version',
    );
  });
});
