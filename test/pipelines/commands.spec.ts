// Ids, and the commands that look at requests: ls, show, logs, wait, get, cancel and why.
import { beforeAll, describe, expect, it } from 'vitest';
import { gated, job } from '../support/client';
import { release } from '../support/docker';
import { filesIn, scratch } from '../support/processes';
import { useStack } from '../support/stack';

const stack = useStack();

/** No executor serves this partition, so the request stays queued. */
const queued = (overrides) => job('true', { scheduling_parameters: { partitions: ['none'] }, ...overrides });
const prefixOf = ({ uuid }) => uuid.slice(12, 18);
const linesOf = ({ stdout }) => stdout.split('\n').slice(0, -1);

let ada;
/** Ada's requests by name, in the order in which they were made. */
const made = {};

beforeAll(async () => {
  ada = await stack.user('ada');
  const submit = async (name, attributes) => (made[name] = await ada.submit({ ...attributes, name }));
  const first = job('seq 1000; echo warning >&2; mkdir /out/sub; echo a >/out/sub/a');
  await submit('clean/a.csv', { ...first, properties: { study: '7', seed: 3 } });
  await submit('clean', job('echo b >/out/b', { properties: { study: '8' } }));
  await submit('broken', job('seq 20 >&2; exit 3'));
  await submit(
    'slow',
    job('sleep 60', { scheduling_parameters: { max_run_time: 1 }, retry_on: 'infrastructure' }),
  );
  await submit('hungry', job('tail /dev/zero'));
  await submit('spoiled', job('tail /dev/zero; true'));
  await submit('blocked', job('true', { after: [made.broken.uuid] }));
  await Promise.all(Object.values(made).map((request) => ada.finished(request)));
  await submit('again', first);
  await ada.finished(await ada.update(await submit('dropped', queued()), { priority: 0 }));
  await submit('queued', queued());
  await submit('waiting', job('true', { after: [made.queued.uuid] }));
  await submit('100%_', {});
  await ada.until(await submit('running', gated('seq 3')), 'Running');
});

describe('an id', () => {
  it('is a name or a prefix, in each command that takes one', async () => {
    const { uuid } = made.broken;
    for (const id of ['broken', prefixOf(made.broken), uuid.slice(0, 20)])
      expect((await ada.cliJson('show', id)).uuid).toBe(uuid);
    expect((await ada.cliJson('history', 'broken'))[0].stream).toBe(uuid);
    const user = await stack.user();
    const { request } = await user.run(job('true', { name: 'once' }));
    expect((await user.cliJson('rerun', 'once')).request.properties).toEqual({ rerun_of: request.uuid });
  });

  it("is text, and a name never means another user's request", async () => {
    const bob = await stack.user();
    const found = async (client, id) => (await client.get('/v1/ids', { id })).items.map(({ uuid }) => uuid);

    expect(await found(ada, '100%_')).toEqual([made['100%_'].uuid]);
    for (const id of ['%', 'broke_', 'brok.*', 'Broken']) expect(await found(ada, id)).toEqual([]);
    expect(await found(stack.admin, 'broken')).toEqual([]);
    expect(await found(bob, prefixOf(made.broken))).toEqual([]);
    expect(await stack.admin.cli(['cancel', prefixOf(made.queued)])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(made.queued.uuid),
    });
    expect((await ada.reload(made.queued)).priority).toBe(1);
  });

  it('that several requests have means the newest, and cancel does not guess', async () => {
    const user = await stack.user();
    const [older, newer] = [
      await user.submit(queued({ name: 'fit' })),
      await user.submit(queued({ name: 'fit' })),
    ];

    expect((await user.cliJson('show', 'fit')).uuid).toBe(newer.uuid);
    expect((await user.cli(['cancel', 'fit'])).stderr).toMatch(
      new RegExp(`ambiguous.*\n +${newer.uuid}.*\n +${older.uuid}`),
    );
    await user.finished(await user.update(newer, { priority: 0 }));
    expect(await user.cliJson('cancel', 'fit')).toMatchObject({ uuid: older.uuid, priority: 0 });
  });

  it('names a result for forget, trash and untrash', async () => {
    const user = await stack.user();
    const { request, container } = await user.run(job('true', { name: 'wrong', output_name: 'result' }));

    expect((await user.cliJson('forget', 'wrong')).container).toMatchObject({
      uuid: container.uuid,
      forgotten: true,
    });
    expect(await user.cliJson('trash', 'result')).toMatchObject([{ uuid: request.output_uuid }]);
    expect(await user.cliJson('untrash', 'result')).toMatchObject([{ trash_at: null }]);
  });
});

describe('ls', () => {
  const nameOf = (uuid) => Object.keys(made).find((name) => made[name].uuid === uuid);
  const listed = async (...options) => linesOf(await ada.cliOk(['ls', '-q', ...options])).map(nameOf);
  const names = async (query) => (await ada.get('/v1/requests', query)).items.map(({ name }) => name);

  it('says where each request stands', async () => {
    const rows = linesOf(await ada.cliOk(['ls'])).map((line) => line.split(/ {2,}/));

    expect(rows[0]).toEqual(['REQUEST', 'CREATED', 'STATUS', 'RUN TIME', 'USER', 'NAME', 'COMMAND']);
    expect(rows.at(-1).join('|')).toMatch(
      /^\S+\|\d+ \w+ ago\|Succeeded\|\d+\.\d s\|ada\|clean\/a.csv\|sh -c seq/,
    );
    expect(Object.fromEntries(rows.slice(1, -2).map((row) => [row[5], row[2]]))).toEqual({
      running: 'Running',
      '100%_': 'Draft',
      waiting: 'Waiting',
      queued: 'Queued',
      dropped: 'Cancelled',
      again: 'Succeeded (reused)',
      blocked: 'Blocked',
      spoiled: 'Spoiled (exit 0, out of memory)',
      hungry: 'Failed (exit 137, out of memory)',
      slow: 'Failed (time limit)',
      broken: 'Failed (exit 3)',
    });
  });

  it.each([
    [{ state: 'draft' }, ['100%_']],
    [{ state: 'waiting' }, ['waiting']],
    [{ state: 'queued' }, ['queued']],
    [{ state: 'running' }, ['running']],
    [{ state: 'succeeded' }, ['again', 'spoiled', 'clean', 'clean/a.csv']],
    [{ state: 'reused' }, ['again']],
    [{ state: 'failed' }, ['hungry', 'slow', 'broken']],
    [{ state: 'blocked,cancelled' }, ['dropped', 'blocked']],
    [{ state: 'Committed' }, ['running', 'waiting', 'queued']],
    [{ labels: ['study'] }, ['clean', 'clean/a.csv']],
    [{ labels: ['study=7', 'seed=3'] }, ['clean/a.csv']],
    [{ labels: ['__proto__'] }, []],
    [{ name: 'clean' }, ['clean', 'clean/a.csv']],
    [{ name: 'clea' }, []],
  ])('is filtered by the gateway with %j, also as of a time', async (query, expected) => {
    expect(await names(query)).toEqual(expected);
    expect(await names({ ...query, as_of: 'now' })).toEqual(expected);
  });

  it('takes filters by state, label, user and time', async () => {
    expect(await listed('--state', 'Running', '--state', 'queued,draft')).toEqual([
      'running',
      '100%_',
      'queued',
    ]);
    expect(await listed('--label', 'study=8', '--since', '1h', '--user', 'ada')).toEqual(['clean']);
    expect(await listed('--since', made.broken.created_at, '--until', made.slow.created_at)).toEqual([
      'slow',
      'broken',
    ]);
    expect(linesOf(await stack.admin.cliOk(['ls', '-qa', '--user', 'ada']))).toHaveLength(
      Object.keys(made).length,
    );
    expect((await ada.cli(['ls', '--name', ''])).code).toBe(1);
  });

  it('names the next page, and prints whole records as JSON', async () => {
    const { stderr } = await ada.cliOk(['ls', '--state', 'failed', '-n', '2']);

    expect(await listed('--state', 'failed', ...stderr.match(/--before [\w-]+/)[0].split(' '))).toEqual([
      'broken',
    ]);
    expect(await ada.cliJson('ls', '-n', '3')).toEqual(
      (await ada.get('container_requests', { order: ['created_at desc'], limit: 3 })).items,
    );
  });

  it('lists a batch that is longer than a page, which cancel and wait also take', async () => {
    const user = await stack.user();
    const requests = Array.from({ length: 210 }, (_, index) => ({ local_name: `item/${index}` }));
    await user.submit({});
    const earlier = await user.post('/v1/batches', {
      name: 'later',
      defaults: queued(),
      requests: [{ local_name: 'a' }],
    });
    await user.cliOk(['cancel', earlier.uuid]);
    await user.cli(['wait', earlier.uuid]);
    await user.post('/v1/batches', {
      name: 'later',
      defaults: job('true', { not_before: '2999-01-01' }),
      requests,
    });

    const records = await user.cliJson('ls', '--batch', 'later', '--all');
    expect([records.length, new Set(records.map(({ uuid }) => uuid)).size]).toEqual([210, 210]);
    expect((await stack.admin.cli(['batch', 'cancel', 'later'])).stderr).toContain('was not found');
    await user.cliOk(['cancel', 'later']);
    expect(await user.cli(['wait', 'later'])).toMatchObject({
      code: 125,
      stderr: expect.stringContaining('210 cancelled'),
    });
    const [why, logs] = await Promise.all([user.cliOk(['why', 'later']), user.cli(['logs', 'later'])]);
    expect(why.stdout).toContain('210 cancelled');
    expect(logs.stderr).toContain('"later" is not a request or container: its kind is batch');
  });
});

it('why says first why a request failed', async () => {
  const why = async (name) => linesOf(await ada.cliOk(['why', name]));

  expect((await why('broken')).slice(0, 12)).toEqual([
    'It failed with exit code 3.',
    'Its standard error ends with:',
    ...Array.from({ length: 10 }, (_, index) => `  ${index + 11}`),
  ]);
  expect((await why('hungry')).join('\n')).toMatch(
    /^It failed: it ran out of memory at .* 64 MiB[^]*--memory/,
  );
  expect((await why('slow')).join('\n')).toMatch(
    /^It failed: it reached its time limit of 1 s.\n.*--timeout/,
  );
  expect(await ada.get(`/v1/why/${made.dropped.uuid}`)).not.toHaveProperty('failure');
});

it('a request that was blocked names its cause in show, logs, get and wait', async () => {
  for (const command of [['show'], ['logs', '-f'], ['get'], ['wait']]) {
    const { stdout, stderr } = await ada.cli([...command, 'blocked']);
    expect(stdout + stderr).toContain(`it did not run, because it waited for ${made.broken.uuid}`);
  }
});

it('get and logs say why a request has nothing to give', async () => {
  const [get, logs] = await Promise.all([ada.cli(['get', 'slow']), ada.cliOk(['logs', 'queued'])]);

  expect(get.stderr).toContain('has no output: it did not complete: It ran for longer');
  expect(logs.stderr).toContain('has no log: it has not started');
});

describe('several ids', () => {
  it('each get a folder, and get goes on past one that fails', async () => {
    const folder = scratch();
    const { code, stderr } = await ada.cli(['get', 'clean/a.csv/sub/a', 'waiting', made.clean.uuid, folder]);

    expect(filesIn(folder)).toEqual({ 'clean/a.csv/sub/a': 'a\n', [`${made.clean.uuid}/b`]: 'b\n' });
    expect([code, stderr]).toEqual([
      1,
      expect.stringContaining('has no output: it waits for other requests'),
    ]);
    expect((await ada.cliOk(['get', 'clean/b', 'again/sub/a', '-'])).stdout).toBe('b\na\n');
  });

  it('are cancelled, past one that fails', async () => {
    const user = await stack.user();
    const [first, second] = [await user.submit(queued()), await user.submit(queued())];
    const { code, stdout } = await user.cli(['cancel', '--json', first.uuid, 'missing', prefixOf(second)]);

    expect(code).toBe(1);
    expect(JSON.parse(stdout)).toMatchObject([
      { uuid: first.uuid, priority: 0 },
      { id: 'missing', errors: [expect.stringContaining('not found')] },
      { uuid: second.uuid, priority: 0 },
    ]);
  });
});

describe('logs --tail', () => {
  it('prints the end of each stream', async () => {
    expect(await ada.cli(['logs', '--tail', '2', 'again'])).toMatchObject({
      code: 0,
      stdout: '999\n1000\n',
      stderr: 'warning\n',
    });
  });

  it('starts near the end of a running log, and follows it', async () => {
    const user = await stack.user();
    const request = await user.submit(job('seq 100; until [ -e /tmp/go ]; do sleep 0.05; done; seq 3'));
    const container = await user.until(request, 'Running');
    await expect.poll(() => user.log(container)).toMatch(/100\n$/);
    const following = user.launch(['logs', '-f', '--tail', '1', request.uuid]);
    await following.printed(/100/);
    await release(container);

    expect(await following.ended).toMatchObject({ code: 0, stdout: '100\n1\n2\n3\n' });
  });
});

describe('wait', () => {
  it('prints each code, and exits with the first that is not 0', async () => {
    expect(await ada.cli(['wait', 'clean', 'broken', 'hungry', 'slow', 'dropped'])).toMatchObject({
      code: 3,
      stdout: '0\n3\n137\n125\n125\n',
    });
    expect(await ada.cliJson('wait', 'again')).toMatchObject({ exit_code: 0, reused: true });
    expect(await ada.cli(['wait', 'queued', 'missing'])).toMatchObject({ code: 125, stdout: '' });
  });

  it('cancels nothing at its time limit or at Ctrl-C', async () => {
    expect(await ada.cli(['wait', '--timeout', '1s', 'queued', 'clean'])).toMatchObject({
      code: 124,
      stdout: '124\n0\n',
      stderr: expect.stringContaining('has not finished after 1.0 s'),
    });
    const waiting = ada.launch(['wait', 'clean', 'queued']);
    await waiting.printed(/is waiting, because/, 'stderr');
    const dependent = ada.launch(['wait', 'waiting']);
    await dependent.printed(/it waits for other requests/, 'stderr');
    await dependent.stop('SIGINT');

    expect((await waiting.stop('SIGINT')).code).toBe(130);
    expect((await ada.reload(made.queued)).priority).toBe(1);
  });

  it('returns for a cancelled request whose container goes on for another', async () => {
    const { command, environment } = made.running;
    const user = await stack.user();
    const joined = await user.submit(job('', { command, environment }));
    await user.update(joined, { priority: 0 });

    expect(joined.reused).toBe(true);
    expect((await user.cli(['wait', joined.uuid])).code).toBe(125);
  });

  it('goes on after a restart of the stack', async () => {
    const waiting = ada.launch(['wait', 'clean', 'running']);
    await waiting.printed(/0/);
    await stack.restart('SIGKILL', () => waiting.printed(/still waiting/, 'stderr'));
    await release(await ada.until(made.running, 'Running'));

    expect(await waiting.ended).toMatchObject({ code: 0, stdout: '0\n0\n' });
  });
});
