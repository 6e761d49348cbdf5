import { randomUUID } from 'node:crypto';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { recordOf } from '@reprise/arvados';
import { fold, kindOf, KINDS } from '@reprise/domain';
import { job } from '../support/client';
import '../support/seed';
import { useStack } from '../support/stack';

const stack = useStack();

const NAMES = [null, 'a', 'B', 'é', '\u{1F600}', '\uFFFD'];

/** Every list, and some that filter, order, page and join. */
const QUERIES = [
  ...['request', 'container', 'collection', 'link', 'project'].map((kind) => ({ kind, limit: 1000 })),
  { kind: 'request', order: 'name desc,priority', offset: 1, limit: 3 },
  { kind: 'request', filters: [['container.state', 'in', ['Queued', 'Running']]] },
  { kind: 'container', filters: [['priority', '>', 0]], order: 'priority desc,created_at' },
  { kind: 'collection', include_trash: true, order: 'trash_at', limit: 1000 },
];

/** No executor has this many CPUs, so containers move only when the test, as a dispatcher, moves them. */
const work = ({ nonce }, n, attributes) =>
  job(`echo ${n % 3}`, {
    environment: { nonce },
    runtime_constraints: { vcpus: 999, ram: 2 ** 26 },
    ...attributes,
  });

/** Changes one of the user's objects, if there is any. A refusal is as good a step as any other. */
const onOne = (resource, change) => async (client, n) => {
  const { items } = await client.get(resource, { order: 'created_at', include_trash: true });
  const record = items[n % items.length];
  return record && change(client, `${resource}/${record.uuid}`, n, record);
};
const edit = (body) => (client, route, n) => client.call('PUT', route, { body: body(n) });
const remove = (client, route) => client.call('DELETE', route);
const named = (n) => ({ name: NAMES[n % NAMES.length] });

async function dispatch(_client, route, n, { state }) {
  const end = n % 3 === 0 ? { state: 'Cancelled' } : { state: 'Complete', exit_code: n % 2 };
  const moves = {
    Queued: [{ state: 'Locked' }, { state: 'Running' }],
    Locked: [{ state: 'Queued' }],
    Running: [end],
  };
  for (const body of moves[state]?.slice(0, 1 + (n % 4)) ?? [])
    await stack.admin.call('PUT', route, { body });
}

const COMMANDS = {
  submit: (client, n) => client.submit(work(client, n, { priority: n % 4, ...named(n) })),
  draft: (client, n) => client.submit(work(client, n, { state: 'Uncommitted', priority: null })),
  commit: onOne(
    'container_requests',
    edit((n) => ({ state: 'Committed', priority: n % 5 })),
  ),
  rename: onOne('container_requests', edit(named)),
  cancel: onOne('container_requests', (client, route) => client.call('POST', `${route}/cancel`)),
  delete: onOne('container_requests', remove),
  dispatch: onOne('containers', dispatch),
  store: (client, n) => client.call('POST', 'collections', { body: named(n) }),
  trash: onOne(
    'collections',
    edit((n) => ({ is_trashed: n % 3 > 0 })),
  ),
  link: (client, n) => client.post('links', { link_class: 'tag', ...named(n) }),
  unlink: onOne('links', remove),
  group: (client, n) => client.call('POST', 'groups', { body: named(n) }),
};

const steps = fc.array(
  fc.record({
    command: fc.constantFrom(
      ...Object.keys(COMMANDS),
      'submit',
      'submit',
      'dispatch',
      'dispatch',
      'dispatch',
    ),
    user: fc.constantFrom(0, 0, 1),
    n: fc.nat(11),
  }),
  { minLength: 20, maxLength: 25 },
);

const head = async () => (await stack.admin.get('/v1/events', { after: 'now' })).until;
const lists = (client, as_of) =>
  Promise.all(QUERIES.map((query) => client.get('/v1/objects', { ...query, ...(as_of && { as_of }) })));

/** What is served live, and the position that it was served at. */
async function observe(user) {
  for (;;) {
    const position = await head();
    const [all, own] = await Promise.all([lists(stack.admin), user.get('containers')]);
    if ((await head()) === position) return { position, all, own };
  }
}

const sorted = (records) => records.toSorted((a, b) => (a.uuid < b.uuid ? -1 : 1));

it('replays, at every position of a random history, the state that was served live', async () => {
  const property = fc.asyncProperty(steps, async (sequence) => {
    const nonce = randomUUID();
    const users = [await stack.user(), await stack.user()].map((user) => Object.assign(user, { nonce }));
    const start = await head();
    const served = new Map();
    for (const { command, user, n } of sequence) {
      await COMMANDS[command](users[user], n);
      const observed = await observe(users[0]);
      served.set(observed.position, observed);
    }

    const { own: ownNow } = await observe(users[0]);
    for (const [position, { all, own }] of served) {
      expect(await lists(stack.admin, position)).toEqual(all);
      expect((await users[0].get('containers', { as_of: position })).items).toEqual(
        own.items.filter(({ uuid }) => ownNow.items.some((kept) => kept.uuid === uuid)),
      );
    }

    // The services also record events between two observations. A plain fold stands in for those
    // positions, and is itself held against each observation.
    const states = new Map();
    for (const event of await stack.events()) {
      states.set(event.stream, fold(states.get(event.stream), event));
      if (event.position <= start) continue;
      const folded = (kind) =>
        sorted([...states.values()].filter(({ uuid, deleted }) => kindOf(uuid) === kind && !deleted)).map(
          (state) => recordOf(kind, state),
        );
      const kind = kindOf(event.stream);
      const query = { kind, as_of: event.position, include_trash: true, order: 'uuid', limit: 1000 };
      expect((await stack.admin.get('/v1/objects', query)).items).toMatchObject(folded(kind));
      const [requests, containers] = served.get(event.position)?.all ?? [];
      if (!requests) continue;
      expect(sorted(requests.items)).toMatchObject(folded('request'));
      expect(sorted(containers.items)).toMatchObject(folded('container'));
    }
  });
  await fc.assert(property, { numRuns: 4, endOnFailure: true });

  const everything = () =>
    Promise.all(KINDS.map((kind) => stack.admin.get('/v1/objects', { kind, limit: 1000 })));
  const before = await everything();
  await stack.admin.cliOk(['replay']);
  expect(await everything()).toEqual(before);
  await stack.admin.cliOk(['verify']);
}, 300_000);
