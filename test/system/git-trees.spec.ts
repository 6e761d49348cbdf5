import { execFileSync } from 'node:child_process';
import { randomBytes, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { job } from '../support/client';
import { cleanEnv, scratch } from '../support/processes';
import { useStack } from '../support/stack';

const allowed = scratch('repositories');
const calls = [];

/** Serves the allowed folder over git's plain HTTP protocol, and misbehaves under a few names. */
const server = http.createServer((request, response) => {
  const { pathname } = new URL(request.url, 'http://server');
  calls.push(pathname);
  const file = path.join(allowed, pathname.replace('/git/', ''));
  if (pathname.startsWith('/git/silent')) return;
  if (pathname.startsWith('/git/private'))
    response.writeHead(401, { 'www-authenticate': 'Basic realm="git"' }).end();
  else if (pathname.startsWith('/git/moved'))
    response.writeHead(302, { location: '/elsewhere/info/refs' }).end();
  else if (fs.existsSync(file)) response.end(fs.readFileSync(file));
  else response.writeHead(404).end();
});
await once(server.listen(0, '127.0.0.1'), 'listening');
const served = `http://127.0.0.1:${server.address().port}/git`;
afterAll(() => void server.close().closeAllConnections());

const stack = useStack({ REPRISE_GIT_URLS: `${allowed}, ${served}/`, REPRISE_GIT_MAX_BYTES: '20M' });
let user;
beforeAll(async () => void (user = await stack.user()));

function repository(parent = allowed) {
  const folder = fs.mkdtempSync(path.join(parent, 'repo-'));
  const env = { ...cleanEnv(), GIT_CONFIG_GLOBAL: '/dev/null', GIT_CONFIG_NOSYSTEM: '1' };
  const identity = ['-c', 'user.name=Test', '-c', 'user.email=test@example.org'];
  const git = (...args) =>
    execFileSync('git', [...identity, ...args], { cwd: folder, env, encoding: 'utf8' }).trim();
  git('init', '-q', '-b', 'main');
  return {
    folder,
    git,
    mount: (rest) => ({ kind: 'git_tree', git_url: folder, ...rest }),
    /** A value of `{ link }` makes a symbolic link. */
    commit(files) {
      for (const [name, content] of Object.entries(files)) {
        const file = path.join(folder, name);
        fs.mkdirSync(path.dirname(file), { recursive: true });
        if (typeof content === 'object' && 'link' in content) fs.symlinkSync(content.link, file);
        else fs.writeFileSync(file, content);
      }
      git('add', '--', ...Object.keys(files));
      git('commit', '-q', '-m', 'Change');
      return git('rev-parse', 'HEAD');
    },
  };
}

const copying = (mount, rest) => job('cp -r /src/. /out', { mounts: { '/src': mount }, ...rest });
const refusalOf = (mount) => user.refusal('POST', 'container_requests', copying(mount));

/** Gives a function that finds the container for a mount, and runs nothing. */
function previewer() {
  const environment = { NONCE: randomUUID() };
  return async (mount) => (await user.submit(copying(mount, { environment, priority: 0 }))).container_uuid;
}

describe('a git_tree mount', () => {
  it('shows a commit without .git, read-only, and the container records its tree', async () => {
    const repo = repository();
    repo.commit({ 'run.sh': '#!/bin/sh\necho ran', 'dé jà/a:b': 'old', empty: '' });
    repo.git('tag', '-a', '-m', 'First', 'v1');
    repo.commit({ 'dé jà/a:b': 'new' });
    const script = 'cp -r /src/. /out; /src/run.sh > /out/ran; touch /src/x 2> /out/error; true';

    const { request, container } = await user.run(
      job(script, { mounts: { '/src': repo.mount({ commit: 'v1' }) } }),
    );

    expect(await user.files(request.output_uuid)).toEqual({
      'run.sh': '#!/bin/sh\necho ran',
      'dé jà/a:b': 'old',
      empty: '',
      ran: 'ran\n',
      error: expect.stringContaining('Read-only'),
    });
    expect(container.mounts['/src']).toEqual({ kind: 'git_tree', tree: repo.git('rev-parse', 'v1^{tree}') });
  });

  it('shows a folder, or a file, also by way of a link', async () => {
    const repo = repository();
    repo.commit({ 'lib/a': 'a', 'lib/b': 'b', latest: { link: 'lib/b' } });
    const mounts = {
      '/dir': repo.mount({ commit: 'HEAD', path: '/lib/' }),
      '/file': repo.mount({ commit: 'main', path: 'latest' }),
    };

    const { request, container } = await user.run(job('cat /dir/* /file > /out/all', { mounts }));

    expect(await user.files(request.output_uuid)).toEqual({ all: 'abb' });
    expect(container.mounts['/file']).toEqual({
      kind: 'git_tree',
      blob: repo.git('rev-parse', 'main:lib/b'),
    });
  });

  it('follows links inside the tree, leaves out the others, and has submodules as empty folders', async () => {
    const repo = repository();
    const first = repo.commit({ 'lib/a': 'a' });
    repo.git('update-index', '--add', '--cacheinfo', `160000,${first},vendor`);
    repo.commit({
      'bin/a': { link: '../lib/a' },
      lib64: { link: 'lib' },
      absolute: { link: path.join(repo.folder, 'lib/a') },
      outside: { link: '../lib' },
      'lib/up': { link: '..' },
    });
    const script = 'cd /src; find . | sort | xargs > /out/names; cat bin/a lib64/a > /out/read';

    expect(await user.outputOf(job(script, { mounts: { '/src': repo.mount({ commit: 'main' }) } }))).toEqual({
      names: '. ./bin ./bin/a ./lib ./lib/a ./lib64 ./lib64/a ./vendor\n',
      read: 'aa',
    });
  });

  it('has the hash that the same files get from "reprise put"', async () => {
    const files = { 'a/big': randomBytes(9 * 2 ** 20), 'a/small': 'small', b: 'small' };
    const repo = repository();
    repo.commit(files);

    const { container } = await user.run(job('true', { mounts: { '/out': repo.mount({ commit: 'main' }) } }));

    expect(container.output).toBe((await user.store(files)).portable_data_hash);
  });

  it('is fetched over HTTP, and not again for a commit given by its hash', async () => {
    const repo = repository();
    const commit = repo.commit({ a: 'served' });
    repo.git('update-server-info');
    const mount = { kind: 'git_tree', 'git-url': `${served}/${path.basename(repo.folder)}/.git`, commit };

    expect(await user.outputOf(copying(mount))).toEqual({ a: 'served' });
    calls.length = 0;
    await previewer()(mount);
    expect(calls).toEqual([]);
  });

  it('follows a branch that is rewritten, in a repository whose HEAD leads nowhere', async () => {
    const [repo, find] = [repository(), previewer()];
    repo.commit({ a: '1' });
    const first = await find(repo.mount({ commit: 'main' }));
    repo.commit({ a: '2' });
    const second = await find(repo.mount({ commit: 'main' }));
    repo.git('reset', '-q', '--hard', 'HEAD^');
    repo.git('symbolic-ref', 'HEAD', 'refs/heads/unborn');

    expect(second).not.toBe(first);
    expect(await find(repo.mount({ commit: 'main' }))).toBe(first);
  });
});

describe('reuse', () => {
  it('goes by the tree, so a commit that leaves the path alone still hits, in any repository', async () => {
    const [repo, fork, find] = [repository(), repository(), previewer()];
    repo.commit({ 'tool/run': '1', README: '1' });
    const first = await find(repo.mount({ commit: 'main', path: 'tool' }));
    repo.commit({ README: '2' });
    fork.commit({ 'other/run': '1' });

    expect(await find(repo.mount({ commit: 'main', path: 'tool' }))).toBe(first);
    expect(await find(fork.mount({ commit: 'main', path: 'other' }))).toBe(first);
    repo.commit({ 'tool/run': '2' });
    expect(await find(repo.mount({ commit: 'main', path: 'tool' }))).not.toBe(first);
  });

  it('takes any commit of a range, and a new container gets the newest', async () => {
    const [repo, find] = [repository(), previewer()];
    const [, second, third] = ['1', '2', '3', '4'].map((a) => repo.commit({ a }));
    const existing = await find(repo.mount({ commit: second }));

    expect(await find(repo.mount({ revisions: `${second}^..main` }))).toBe(existing);
    expect(await find(repo.mount({ commit_range: `main ^${second}^` }))).toBe(existing);
    expect(await find(repo.mount({ revisions: `${third}^..main` }))).not.toBe(existing);
    expect(await user.outputOf(copying(repo.mount({ revisions: `${second}..main` })))).toEqual({ a: '4' });
  });

  it('gives requests that arrive together one container', async () => {
    const [repo, find] = [repository(), previewer()];
    repo.commit({ a: randomUUID() });

    const found = await Promise.all(Array.from({ length: 8 }, () => find(repo.mount({ commit: 'main' }))));

    expect(new Set(found).size).toBe(1);
  });
});

describe('a registered repository', () => {
  it('needs no allow-list, and every user can mount it by name or UUID until it is removed', async () => {
    const [repo, find] = [repository(scratch()), previewer()];
    repo.commit({ a: 'registered' });
    const uuid = (await stack.admin.cliOk(['repo', 'add', 'team/tools', repo.folder])).stdout.trim();
    const byName = { kind: 'git_tree', repository_name: 'team/tools', commit: 'main' };
    const byUuid = { kind: 'git_tree', uuid, commit: 'main' };

    expect((await user.cliOk(['repo', 'ls'])).stdout).toContain(`${uuid}  team/tools  ${repo.folder}`);
    expect(await user.get(`repositories/${uuid}`)).toMatchObject({
      kind: 'arvados#repository',
      name: 'team/tools',
    });
    expect(await user.outputOf(copying(byName))).toEqual({ a: 'registered' });
    expect(await find(byUuid)).toBe(await find(byName));
    expect(await refusalOf(repo.mount({ commit: 'main' }))).toMatch(
      /^422 .*git_url: is not allowed.*REPRISE_GIT_URLS/,
    );
    expect(await user.refusal('DELETE', `repositories/${uuid}`)).toMatch(/^403/);

    await stack.admin.cliOk(['repo', 'rm', 'team/tools']);
    expect(await refusalOf(byName)).toMatch(
      /^422 .*repository_name: the repository "team\/tools" was not found/,
    );
    expect(await refusalOf(byUuid)).toMatch(/^422 .*uuid: the repository/);
    expect((await user.get('repositories')).items).toEqual([]);
  });

  it('is made by an administrator, under a name of its own', async () => {
    const body = { repository: { name: 'once', fetch_url: allowed } };
    const answers = await Promise.all(
      [1, 2, 3].map(() => stack.admin.call('POST', 'repositories', { body })),
    );

    expect(answers.map(({ status }) => status).sort()).toEqual([200, 422, 422]);
    expect(await user.refusal('POST', 'repositories', body)).toMatch(/^403/);
  });
});

describe('a refusal', () => {
  let repo;
  beforeAll(() => void (repo = repository()).commit({ a: 'a', away: { link: '../a' } }));

  it.each([
    [{ commit: 'nothing' }, 'commit: "nothing" names no commit'],
    [{ commit: '1'.repeat(40) }, 'names no commit'],
    [{ commit: 'main^{tree}' }, 'names no commit'],
    [{ commit: '--all' }, 'commit: is not a revision'],
    [{ commit: 'main:a' }, 'commit: is not a revision'],
    [{ commit: 'main..main' }, 'commit: is a range'],
    [{ revisions: 'main --all' }, 'revisions: is not a revision'],
    [{ revisions: 'main..main' }, 'revisions: "main..main" names no commit'],
    [{ revisions: 'nothing..main' }, 'revisions: "nothing..main" names no commit'],
    [{ commit: 'main', path: 'b' }, 'path: "b" is not a file or a folder in "main"'],
    [{ commit: 'main', path: 'away' }, 'path: "away" is not a file or a folder'],
    [{ commit: 'main', path: 'a\nmain' }, 'path: must not hold a line break'],
    [{ commit: 'main', git_url: `${allowed}-other` }, 'git_url: is not allowed'],
    [{ commit: 'main', git_url: `${allowed}/absent` }, 'git_url: the repository cannot be read'],
    [{ commit: 'main', git_url: `${served}/private` }, 'terminal prompts disabled'],
  ])('names the field and the cause of %j', async (rest, cause) => {
    const refusal = await refusalOf(repo.mount(rest));

    expect(refusal).toMatch(/^422 mounts\["\/src"\]\./);
    expect(refusal).toContain(cause);
  });

  it('meets a redirect, which is not followed', async () => {
    expect(await refusalOf(repo.mount({ commit: 'main', git_url: `${served}/moved` }))).toMatch(/^422 .*302/);
    expect(calls).not.toContain('/elsewhere/info/refs');
  });

  it('meets a tree that is too large', async () => {
    const large = repository();
    large.commit({ zeros: Buffer.alloc(21 * 2 ** 20) });

    expect(await refusalOf(large.mount({ commit: 'main' }))).toMatch(/^422 .*REPRISE_GIT_MAX_BYTES/);
  });

  it('keeps a password out of the log and the reply, also for a draft', async () => {
    const url = served.replace('//', '//me:hunter2@');
    const draft = copying(repo.mount({ commit: 'main', git_url: url }), { state: 'Uncommitted' });

    const refusals = [
      await user.refusal('POST', 'container_requests', draft),
      await stack.admin.refusal('POST', 'repositories', { name: 'secret', fetch_url: url }),
    ];

    for (const refusal of refusals) expect(refusal).toMatch(/^422 .*must not hold credentials/);
    expect(JSON.stringify([refusals, await stack.events(), stack.process.output])).not.toContain('hunter2');
  });

  it('meets a server that never answers', async () => {
    stack.env.REPRISE_GIT_SECONDS = '2';
    await stack.restart();

    expect(await refusalOf(repo.mount({ commit: 'main', git_url: `${served}/silent` }))).toMatch(
      /^422 .*REPRISE_GIT_SECONDS/,
    );
  });
});
