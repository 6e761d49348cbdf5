// One process that writes to the log: node writer.mjs URL NAME TASK ROUNDS. It prints what was acknowledged.
import { once } from 'node:events';
import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);
const { Keys } = require('../../../dist/libs/domain/src/index.js');
const { connectDatabase, Journal, transact, Writer } = require('../../../dist/libs/event-log/src/index.js');

const [url, name, task, rounds] = process.argv.slice(2);
const db = await connectDatabase(url);
// With no position channel, a writer learns of the others mostly by colliding with them.
const journal = await Journal.open(db, { publish() {}, subscribe: () => () => {} }, console);
const writer = new Writer(journal);

const uuid = (infix, tail) => `local-${infix}-${tail.padStart(15, '0')}`;
const project = (label) => ({
  type: 'ProjectCreated',
  data: { user: 'nobody', attributes: { name: label, properties: { count: 0 } } },
});

const TASKS = {
  /** Two new streams in one decision. */
  pairs(transaction, label) {
    for (const half of 'ab') transaction.record('project', uuid('j7d0g', label + half), [project(label)]);
  },

  /** Reads a number and writes the next. */
  async count(transaction) {
    const counter = uuid('j7d0g', 'counter');
    const state =
      (await transaction.load('project', counter)) ??
      transaction.record('project', counter, [project('counter')]);
    const properties = { count: state.attributes.properties.count + 1 };
    transaction.record('project', counter, [{ type: 'ProjectEdited', data: { changes: { properties } } }]);
  },

  /** Takes a username, in a stream of its own, unless anyone has it. Only the key can tell of a rival. */
  async claim(transaction, label, round) {
    const username = `user${round}`;
    transaction.guard(Keys.username(username));
    if ((await journal.read(0)).some(({ data }) => data.username === username)) return;
    transaction.record('user', uuid('tpzed', label), [
      { type: 'UserCreated', data: { username, admin: false } },
    ]);
  },
};

console.log('ready');
await once(process.stdin, 'data');
let next = 0;
async function work() {
  while (next < Number(rounds)) {
    const round = next++;
    const label = `${name}n${round}`;
    const cause = { actor: name, causation: label, correlation: label };
    await transact(writer, 'intake', cause, (transaction) => TASKS[task](transaction, label, round));
    console.log(label);
  }
}
await Promise.all([work(), work(), work()]);
await journal.stop();
await db.client.close();
process.stdin.destroy();
