import { beforeAll, describe, expect, it } from 'vitest';
import { Client, job } from '../support/client';
import { useStack } from '../support/stack';

const stack = useStack();
const sum = (values) => values.reduce((total, value) => total + value, 0);
let ada, nobody, ran, container, whileRunning;

beforeAll(async () => {
  [ada, nobody] = [await stack.user(), new Client(stack.url)];
  await ada.submit(job('true', { name: 'too big', runtime_constraints: { vcpus: 99, ram: 2 ** 26 } }));
  await ada.submit(job('true', { name: 'preview', priority: 0 }));
  const work = job('sleep 0.3', { name: 'original', runtime_constraints: { vcpus: 2, ram: 2 ** 26 } });
  ({ request: ran, container } = await ada.run(work));
  whileRunning = (await ada.get('/v1/events', { type: 'ContainerStarted' })).items[0].position;
  await ada.submit({ ...work, name: 'copy (1)' });
  await ada.update(ran, { name: 'renamed' });
});

describe('the overview', () => {
  it('adds up to what ran and what was saved', async () => {
    const seconds = (Date.parse(container.finished_at) - Date.parse(container.started_at)) / 1000;
    const overview = await ada.get('/v1/overview', { window: 300, steps: 300 });
    expect([overview.queued.last, overview.running.last]).toEqual([1, 0]);
    expect([sum(overview.requests), sum(overview.reused)]).toEqual([4, 1]);
    expect(sum(overview.running.means)).toBeCloseTo(seconds, 2);
    expect(sum(overview.cpu_seconds_saved)).toBeCloseTo(2 * seconds, 2);
    expect(sum(overview.cpu_seconds_saved)).toBeCloseTo(
      (await ada.get('/v1/usage')).items[0].cpu_seconds_saved,
      2,
    );
  });

  it("shows the past, and hosts' load only to administrators", async () => {
    const then = await stack.admin.get('/v1/overview', { as_of: whileRunning });
    expect([then.running.last, sum(then.reused)]).toEqual([1, 0]);
    expect(then.hosts).toMatchObject([
      { capacity: { vcpus: 4 }, vcpus: { last: 2 }, ram: { last: 2 ** 26 } },
    ]);
    expect(await stack.admin.get('/v1/overview', { as_of: 0 })).toMatchObject({
      hosts: [],
      queued: { last: 0 },
    });

    const strangers = await (await stack.user()).get('/v1/overview');
    expect([strangers.hosts, strangers.queued.last, sum(strangers.requests)]).toEqual([undefined, 0, 0]);
  });
});

describe('searching requests', () => {
  const names = async (query) => (await ada.get('/v1/requests', query)).items.map(({ name }) => name);

  it('matches each word as plain text, in any case', async () => {
    expect(await names({})).toEqual(['copy (1)', 'renamed', 'preview', 'too big']);
    expect(await names({ search: 'SLEEP (1)' })).toEqual(['copy (1)']);
    expect(await names({ search: '.*' })).toEqual([]);
    expect(await names({ search: ran.uuid })).toEqual(['renamed']);
    expect(await names({ search: container.uuid })).toEqual(['copy (1)', 'renamed']);
    expect(await names({ only: 'reused' })).toEqual(['copy (1)']);
  });

  it('judges the past as it stood', async () => {
    const as_of = whileRunning;
    expect(await names({ as_of, only: 'active' })).toEqual(['original', 'preview', 'too big']);
    expect(await names({ as_of, only: 'succeeded' })).toEqual([]);
    expect(await names({ as_of, search: 'original' })).toEqual(['original']);
    expect(await names({ as_of, search: 'renamed' })).toEqual([]);
    expect(await names({ as_of: 0 })).toEqual([]);
  });

  it('pages through requests that were made at once, and misses and repeats none', async () => {
    const user = await stack.user();
    const made = await Promise.all(Array.from({ length: 30 }, () => user.submit({})));
    const seen = [];
    for (let before = ''; before !== null;) {
      const page = await user.get('/v1/requests', { limit: 7, before });
      seen.push(...page.items.map(({ uuid }) => uuid));
      before = page.next;
    }
    expect(seen.sort()).toEqual(made.map(({ uuid }) => uuid).sort());
  });

  it.each(['before', 'only', 'container', 'limit'])('refuses a bad %s by name', async (field) => {
    expect(await ada.refusal('GET', '/v1/requests', undefined, { [field]: 'x' })).toContain(`422 ${field}:`);
  });
});

it.each([{}, { type: 'RequestCreated' }, { after: 9 }, { until: 12 }])(
  'the latest events are the end of those in order, with %j',
  async (query) => {
    for (const client of [ada, stack.admin]) {
      const { items } = await client.get('/v1/events', query);
      for (const limit of [1, 3, 200])
        expect((await client.get('/v1/events/latest', { ...query, limit })).items).toEqual(
          items.slice(-limit).reverse(),
        );
    }
  },
);

describe("a collection's files", () => {
  const odd = 'say "é";\n.html';
  let base;
  beforeAll(async () => {
    base = `/v1/collections/${(await ada.store({ b: 'second', 'z/inner': '', [odd]: '<p>' })).uuid}`;
  });

  it('are listed by folder, and read in ranges', async () => {
    expect(await ada.get(`${base}/files`, { limit: 2 })).toEqual({
      items: [
        { name: 'z', size: null },
        { name: 'b', size: 6 },
      ],
      items_available: 3,
    });
    expect((await ada.get(`${base}/files`, { path: '/z/' })).items).toEqual([{ name: 'inner', size: 0 }]);
    const range = { query: { path: 'b' }, headers: { range: 'bytes=1-3' } };
    expect(await ada.call('GET', `${base}/file`, range)).toMatchObject({ status: 206, body: 'eco' });
    expect(await ada.refusal('GET', `${base}/file`, undefined, { path: 'z' })).toMatch(/^404 The file "z"/);
  });

  it('are given through a link as an inert attachment, which only a reader can get', async () => {
    const { path } = await ada.get(`${base}/download-link`, { path: odd });
    const { body, headers } = await nobody.call('GET', path);
    expect(body).toBe('<p>');
    expect(decodeURIComponent(headers.get('content-disposition'))).toBe(
      `attachment; filename*=UTF-8''${odd}`,
    );
    expect(Object.fromEntries(headers)).toMatchObject({
      'content-type': 'application/octet-stream',
      'content-security-policy': 'sandbox',
    });
    expect(await nobody.refusal('GET', path.slice(0, -2))).toMatch(/^401 ticket:/);
    const stranger = await stack.user();
    for (const route of ['file', 'download-link'])
      expect(await stranger.refusal('GET', `${base}/${route}`, undefined, { path: 'b' })).toMatch(
        /^404 The collection/,
      );
  });
});

it("`reprise console` prints a link whose code gives the caller's own token", async () => {
  const { stdout } = await ada.cliOk(['console']);
  const [start, code] = stdout.trim().split('code=');
  expect(start).toBe(`${stack.url}/#/sign-in?`);
  expect(await nobody.post('/v1/sign-in', { code })).toEqual({ token: ada.token });
  expect(await nobody.refusal('GET', `/v1/download?ticket=${code}`)).toMatch(/^401 ticket:/);
});

it('the page and its assets need no token, and may load nothing from elsewhere', async () => {
  const { body, headers } = await nobody.call('GET', '/');
  expect(headers.get('content-security-policy')).toMatch(/^default-src 'none'; script-src 'self';/);
  const assets = Array.from(body.matchAll(/(?:src|href)="(.*?)"/g), ([, path]) => nobody.call('GET', path));
  expect((await Promise.all(assets)).map(({ status }) => status)).toEqual([200, 200, 200]);
  expect(await nobody.refusal('GET', '/assets/..%2Findex.html')).toMatch(/^404/);
});
