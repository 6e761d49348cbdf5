import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { processIdentity, recordedProcess } from '@reprise/platform';
import { Client, gated, job } from '../support/client';
import { release } from '../support/docker';
import { CLI, folderWith, launch, launchCli, scratch, servers } from '../support/processes';
import { withDatabase } from '../support/stack';
import { ensureShells, launchOnTerminal } from '../support/terminal';

const bin = folderWith({
  reprise: `#!/bin/sh\nexec '${process.execPath}' '${CLI}' "$@"\n`,
  record: `#!/bin/sh\necho "$*" >> "$HOME/lines"\n`,
});
for (const name of fs.readdirSync(bin)) fs.chmodSync(path.join(bin, name), 0o755);
const PATH = `${bin}:${process.env.PATH}`;

const dataDir = scratch('stack');
const local = { PATH, DOCKER_HOST: servers.dockerUrl, REPRISE_DATA_DIR: dataDir };
const reprise = (args, env = local) => launchCli(args, { env }).ended;
const inDataDir = (name) => path.join(dataDir, name);
const readVariable = (name) =>
  new RegExp(`^${name}=(.*)$`, 'm').exec(fs.readFileSync(inDataDir('client.env'), 'utf8'))[1];

async function json(args, env) {
  const { code, stdout } = await reprise([...args, '--json'], env);
  return { code, ...JSON.parse(stdout) };
}

/** A server on loopback that is not a gateway. */
async function otherServer(answer) {
  const server = http.createServer(answer).listen(0, '127.0.0.1');
  onTestFinished(() => server.close().closeAllConnections());
  await once(server, 'listening');
  return `http://127.0.0.1:${server.address().port}`;
}

let admin, ada, pid, request;
const asAda = () => ({ REPRISE_URL: ada.url, REPRISE_TOKEN: ada.token });

afterAll(() => reprise(['down']));

describe('up --detach', () => {
  it("fails with the stack's own error, and leaves nothing running", async () => {
    const DOCKER_HOST = `unix://${inDataDir('no.sock')}`;
    const { code, stderr } = await reprise(['up', '-d'], { ...local, DOCKER_HOST });

    expect(code).toBe(1);
    expect(stderr).toContain(`Docker at ${DOCKER_HOST}, which DOCKER_HOST names, cannot be reached`);
    expect(await json(['status'])).toMatchObject({ code: 1, state: 'down', pid: null });
  });

  it('starts one stack for two commands at once, and that stack outlives their terminal', async () => {
    const start = 'reprise up -d --port 0 --json';
    const terminal = launchOnTerminal(`${start} & ${start}; wait; echo returned; sleep 600`, { env: local });
    await terminal.printed(/returned/);
    await terminal.stop('SIGKILL');
    const results = terminal.output.stdout.match(/\{.*\}/g).map((line) => JSON.parse(line));

    expect(results.map(({ started }) => started).sort()).toEqual([false, true]);
    ({ pid } = results[0]);
    expect(results[1]).toMatchObject({ pid, url: results[0].url });
    admin = new Client(results[0].url, readVariable('REPRISE_TOKEN'));
    const { uuid } = await admin.post('users', { username: 'ada' });
    const { token } = await admin.cliJson('token', 'create', '--user', 'ada', '--expires', '1d');
    ada = Object.assign(new Client(admin.url, token), { uuid });
    expect((await ada.run(job('true'))).request.outcome).toBe('succeeded');
  });

  it('logs to a private file, without the sign-in link', () => {
    const log = fs.readFileSync(inDataDir('stack.log'), 'utf8');

    expect(log).toContain(`ready at ${admin.url}`);
    expect(log).not.toContain('code=');
    expect(fs.statSync(inDataDir('stack.log')).mode & 0o777).toBe(0o600);
  });

  it('does not claim a port that the running stack does not have', async () => {
    expect(await reprise(['up', '-d', '--port', '1'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('To move it to port 1, run "reprise down" first'),
    });
  });
});

describe('status', () => {
  it('counts all work for an administrator, and their own for a user', async () => {
    const unplaceable = () => job('true', { scheduling_parameters: { partitions: ['nowhere'] } });
    const running = await ada.submit(gated());
    await Promise.all([admin.submit(unplaceable()), admin.submit(job('true', { priority: 0 }))]);
    await ada.submit(job('true', { after: [running.uuid] }));
    const container = await ada.until(running, 'Running');
    const entry = { _id: 'feed x', follower: 'feed', uuid: 'x', audience: [], retryAt: 2 ** 50 };
    await withDatabase(readVariable('REPRISE_MONGODB_URL'), (db) =>
      db.collection('set_aside').insertOne(entry),
    );

    const [forAdmin, forAda] = await Promise.all([reprise(['status']), json(['status'], asAda())]);
    await release(container);

    expect(forAdmin.code).toBe(0);
    expect(forAdmin.stdout.replace(/ +/g, ' ').trim().split('\n')).toEqual([
      'Status: up and healthy',
      `Address: ${admin.url}`,
      `Data: ${dataDir} (process ${pid})`,
      'User: root (administrator)',
      'Work: 1 running, 1 queued, 1 waiting',
      'Executors: 1 ready',
      expect.stringMatching(/\(ready\) uses 1 of \d+ CPUs?, 64\.0 MiB of /),
      'Set aside: 1 object; "reprise set-aside" says why',
    ]);
    expect(forAda).toEqual({
      code: 0,
      state: 'up',
      problems: [],
      source: 'variables',
      url: ada.url,
      data_dir: null,
      pid: null,
      user: { uuid: ada.uuid, username: 'ada', is_admin: false },
      work: { running: 1, queued: 0, waiting: 1 },
      executors: { ready: 1 },
      set_aside: 0,
    });
    await expect
      .poll(async () => (await ada.get('/v1/status')).work)
      .toEqual({ running: 0, queued: 0, waiting: 0 });
  });

  it('names the part that fails, and gives an administrator the cause', async () => {
    fs.renameSync(inDataDir('blocks'), inDataDir('moved'));
    onTestFinished(() => fs.renameSync(inDataDir('moved'), inDataDir('blocks')));

    expect(await Promise.all([json(['status']), json(['status'], asAda())])).toMatchObject([
      { code: 1, state: 'unhealthy', problems: [expect.stringMatching(/^blocks: .*ENOENT/)] },
      { code: 1, state: 'unhealthy', problems: ['blocks: it is not working'] },
    ]);
  });

  it('tells a refused token from a gateway that hangs, and from another server', async () => {
    const [hanging, website] = [
      await otherServer(() => undefined),
      await otherServer((_, reply) => reply.end('<p>')),
    ];
    const statusAt = (url, ...options) =>
      json(['status', ...options], { REPRISE_URL: url, REPRISE_TOKEN: 'wrong' });

    expect(
      await Promise.all([statusAt(admin.url), statusAt(hanging, '--timeout', '1s'), statusAt(website)]),
    ).toMatchObject([
      { code: 1, state: 'unauthenticated' },
      { code: 1, state: 'down', problems: ['it did not answer in 1 s'] },
      { code: 1, state: 'down', problems: ['what answers there is not a Reprise gateway'] },
    ]);
  });

  it('gives the health and the user of a gateway that has no route for its status', async () => {
    const url = await otherServer((call, reply) => {
      if (call.url === '/v1/status') return reply.writeHead(404).end();
      http.get(admin.url + call.url, { headers: call.headers }, (answer) =>
        answer.pipe(reply.writeHead(answer.statusCode)),
      );
    });

    expect(await json(['status'], { ...asAda(), REPRISE_URL: url })).toMatchObject({
      code: 0,
      state: 'up',
      user: { username: 'ada' },
      work: null,
    });
  });
});

describe('login', () => {
  const env = { PATH, REPRISE_CONFIG_DIR: path.join(scratch(), 'config'), XDG_DATA_HOME: scratch() };
  const file = path.join(env.REPRISE_CONFIG_DIR, 'login.json');
  const loginWith = (token) =>
    launch('sh', ['-c', `echo ${token} | reprise login ${admin.url}/`], { env }).ended;

  it('saves a token from standard input for its owner alone, and keeps it when another is refused', async () => {
    expect(await loginWith(ada.token)).toMatchObject({ code: 0, stderr: expect.stringContaining('as ada') });
    expect(await loginWith('wrong')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('refused the token'),
    });

    expect(fs.statSync(file).mode & 0o777).toBe(0o600);
    expect(await json(['status'], env)).toMatchObject({
      source: 'login',
      url: admin.url,
      user: { username: 'ada' },
    });
  });

  it('does not show a token that is typed, and logout forgets it', async () => {
    const terminal = launchOnTerminal(`reprise login ${admin.url}`, { env });
    await terminal.printed(/Token for/);
    terminal.type(`${admin.token}\r`);
    const { code, stdout } = await terminal.ended;

    expect({ code, stdout }).toEqual({ code: 0, stdout: expect.stringContaining('as root') });
    expect(stdout).not.toContain(admin.token);
    expect(await json(['logout'], env)).toEqual({ code: 0, logged_out: true });
    expect(fs.existsSync(file)).toBe(false);
  });

  it('warns of plain HTTP to another machine before it has a token to send', async () => {
    // This is the test's own gateway, under a name that does not look like loopback.
    const { code, stderr } = await reprise(['login', admin.url.replace('127.0.0.1', '0.0.0.0')], env);

    expect(code).toBe(1);
    expect(stderr).toMatch(/warning: \S+ is plain HTTP.*\n.*No token was given/);
  });
});

describe('completion', () => {
  beforeAll(async () => {
    await ensureShells();
    request = await admin.submit(job('true', { priority: 0, name: '$(touch ran): `touch ran`\n\u001b[2J' }));
  }, 600_000);

  it.each([
    ['bash', 'bash --norc', 'source <(reprise completion bash)'],
    ['zsh', 'zsh -f', 'bindkey -e; autoload compinit; compinit -uD; source <(reprise completion zsh)'],
    ['fish', 'fish --no-config', 'set fish_autosuggestion_enabled 0; reprise completion fish | source'],
  ])('works at the prompt of %s', async (_, shell, setUp) => {
    const home = folderWith({ 'table one.csv': '', 'results/a': '', 'results.txt': '' });
    const lines = {
      'reprise untr': 'reprise untrash',
      'reprise app laun': 'reprise app launch',
      "reprise run --name 'a b' -i a:/in --ima": 'reprise run --name a b -i a:/in --image',
      'reprise ls --state=Unc': 'reprise ls --state=Uncommitted',
      'reprise token ls --user ad': 'reprise token ls --user ada',
      'reprise put tab': 'reprise put table one.csv',
      'reprise run --output=res': expect.stringMatching(/^reprise run --output=results\/?$/),
      [`reprise why ${request.uuid.slice(0, -4)}`]: `reprise why ${request.uuid}`,
      [`reprise logs ${request.uuid.slice(12, -4)}`]: `reprise logs ${request.uuid.slice(12)}`,
    };
    const homes = { HOME: home, XDG_CONFIG_HOME: home, XDG_DATA_HOME: home, XDG_CACHE_HOME: home };
    // Without this folder, fish starts a process that reads every manual page.
    fs.mkdirSync(path.join(home, 'fish/generated_completions'), { recursive: true });
    const terminal = launchOnTerminal(shell, { cwd: home, env: { ...local, ...homes } });
    onTestFinished(() => terminal.stop('SIGKILL'));
    // Tab completes each line, and Ctrl-A goes to its start, to make it the arguments of `record`.
    const keys = Object.keys(lines).map((line) => `${line}\t\u0001record \n`);
    terminal.type(`${setUp}\n${keys.join('')}exit\n`);
    await terminal.ended;

    expect(fs.readFileSync(path.join(home, 'lines'), 'utf8').trim().split('\n')).toEqual(
      Object.values(lines),
    );
    expect(fs.existsSync(path.join(home, 'ran'))).toBe(false);
  });

  it('offers no id that a shell would interpret', async () => {
    const items = ['$(touch ran)', 'a b', '--force', 'plain'].map((uuid) => ({ uuid, name: 'one\ntwo' }));
    const url = await otherServer((_, reply) => reply.end(JSON.stringify({ items })));
    const { stdout } = await reprise(['__complete', '--', 'why', ''], {
      REPRISE_URL: url,
      REPRISE_TOKEN: 'x',
    });

    expect(stdout).toBe('none\nplain\tone\\ntwo\n');
  });
});

describe('down', () => {
  it('after kill -9, says so, ends the servers, and spares a process that has been given the same id', async () => {
    const marks = ['nats', 'mongodb'].map((name) => inDataDir(`${name}/process`));
    const serverPids = await Promise.all(marks.map(recordedProcess));
    process.kill(pid, 'SIGKILL');
    await expect.poll(() => processIdentity(pid)).toBeUndefined();
    const lock = inDataDir('up.lock');
    const identity = fs.readFileSync(lock, 'utf8');
    expect(await json(['status'])).toMatchObject({
      code: 1,
      state: 'down',
      problems: [expect.stringContaining('killed')],
    });

    const { code, stderr } = await reprise(['down']);
    expect(code).toBe(0);
    expect(stderr).toMatch(/was killed.*\n.*stopped the servers that it left: NATS, MongoDB/);
    expect(await Promise.all(serverPids.map(processIdentity))).toEqual([undefined, undefined]);
    expect(fs.existsSync(inDataDir('client.env'))).toBe(false);

    const bystander = launch('sleep', ['600']);
    fs.writeFileSync(lock, identity.replace(/^\d+/, bystander.child.pid));
    expect(await json(['down'])).toMatchObject({ code: 0, found: 'killed', servers_stopped: [] });
    expect((await bystander.stop('SIGUSR2')).signal).toBe('SIGUSR2');
  });

  it('stops a stack in the foreground in the orderly way, and is then harmless', async () => {
    const foreground = launchCli(['up', '--port', '0'], { env: local });
    await foreground.printed(/Reprise is ready/);

    expect(await json(['down'])).toMatchObject({ code: 0, found: 'running', forced: false });
    expect(await processIdentity(foreground.child.pid)).toBeUndefined();
    expect((await foreground.ended).code).toBe(0);
    expect(await recordedProcess(inDataDir('mongodb/process'))).toBeUndefined();
    expect(await json(['down'])).toMatchObject({ code: 0, found: 'absent' });
  });
});
