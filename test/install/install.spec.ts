import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { MONGOD, NATS_SERVER, ensureProgram } from '@reprise/local-servers';
import { CHECKOUT, filesIn, launch, scratch, servers } from '../support/processes';
import { copyProgram } from '../support/copy-program';

async function succeed(command, args, options) {
  const result = await launch(command, args, options).ended;
  if (result.code !== 0) throw new Error(`${command} ${args.join(' ')} failed:\n${result.stderr}`);
  return result.stdout;
}

/** Installs the package in a new project, and gives its `reprise`. */
async function install(specifier, project = scratch('project')) {
  fs.writeFileSync(path.join(project, 'package.json'), '{}');
  await succeed('npm', ['install', '--prefer-offline', specifier], { cwd: project });
  return path.join(project, 'node_modules/.bin/reprise');
}

/** Starts the default stack of a new home folder, and runs a job that writes as root what only root may read. */
async function expectToWork(reprise, home, { env: more, ...options } = {}) {
  const env = { DOCKER_HOST: servers.dockerUrl, XDG_DATA_HOME: home, ...more };
  const stack = launch(reprise, ['up', '--port', '0'], { cwd: home, env, ...options });
  onTestFinished(() => stack.stop());
  await stack.printed(/Reprise is ready/);
  fs.mkdirSync(path.join(home, 'data'));
  fs.writeFileSync(path.join(home, 'data/in.txt'), 'installed');

  const script = 'umask 077; mkdir -p /out/a/b; tr a-z A-Z < /in/in.txt > /out/a/b/out.txt';
  const args = [
    'run',
    '--image',
    servers.image,
    '--input',
    './data:/in',
    '--output',
    './results',
    '--',
    'sh',
    '-c',
    script,
  ];
  await succeed(reprise, args, { cwd: home, env, ...options });
  expect(filesIn(path.join(home, 'results'))).toEqual({ 'a/b/out.txt': 'INSTALLED' });
  expect((await stack.stop('SIGINT')).code).toBe(0);
  expect(fs.readdirSync(path.join(home, 'reprise/executor/jobs'))).toEqual([]);
}

/** What an ordinary user with access to Docker has. Root becomes `nobody`, in the group of the engine's socket. */
async function asOrdinaryUser(home) {
  if (process.getuid() !== 0) return {};
  const context = { env: process.env, say: () => undefined };
  for (const program of [
    process.execPath,
    await ensureProgram(MONGOD, context),
    await ensureProgram(NATS_SERVER, context),
  ]) {
    copyProgram(program, home);
  }
  const user = { uid: 65534, gid: fs.statSync(servers.dockerUrl.slice('unix://'.length)).gid };
  fs.chownSync(home, user.uid, user.gid);
  return { ...user, env: { HOME: home, PATH: `${home}/bin:/usr/bin:/bin` } };
}

it('works from npm pack, for a user who is not root', async () => {
  const home = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'reprise-user-')));
  onTestFinished(() => fs.rmSync(home, { recursive: true, force: true }));
  const tarball = (await succeed('npm', ['pack', '--silent', '--pack-destination', home], { cwd: CHECKOUT }))
    .trim()
    .split('\n')
    .at(-1);

  await expectToWork(await install(path.join(home, tarball), home), home, await asOrdinaryUser(home));
});

it('works from a git URL', async () => {
  await expectToWork(
    await install(
      `git+file://${CHECKOUT}#${(await succeed('git', ['rev-parse', 'HEAD'], { cwd: CHECKOUT })).trim()}`,
    ),
    scratch('home'),
  );
});

it('a fresh clone runs npm run demo, and npm start with its arguments', async () => {
  const [clone, dataDir] = [scratch('clone'), scratch('stack')];
  const options = { cwd: clone, env: { DOCKER_HOST: servers.dockerUrl, npm_config_prefer_offline: 'true' } };
  await succeed('git', ['clone', '--quiet', CHECKOUT, clone]);
  expect(await succeed('npm', ['run', 'demo'], options)).toMatch(
    /reprise: ran [^]*reprise: reused [^]*RequestFinalised[^]*succeeded: 2 jobs ran, [^]*Only two of the \d+ jobs ran: scan\/cli\.md and index/,
  );

  const stack = launch('npm', ['start', '--', '--data-dir', dataDir, '--port', '0'], options);
  onTestFinished(() => stack.stop());
  await stack.printed(/Reprise is ready/);
  expect(fs.existsSync(path.join(dataDir, 'client.env'))).toBe(true);
  await stack.stop('SIGINT');
  expect(fs.existsSync(path.join(dataDir, 'up.lock'))).toBe(false);
});
