import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { clientEnvFile, formatEnv } from './client-env';
import { chooseTarget, credentialsOf } from './connect';
import { loginFile, saveLogin } from './saved-login';

const home = fs.mkdtempSync(path.join(os.tmpdir(), 'reprise-home-'));
afterAll(() => fs.rmSync(home, { recursive: true }));

const [defaultDir, otherDir] = ['reprise', 'other'].map((name) => path.join(home, name));
const loggedOut = { XDG_DATA_HOME: home, XDG_CONFIG_HOME: path.join(home, 'no-config') };
const loggedIn = { XDG_DATA_HOME: home, XDG_CONFIG_HOME: path.join(home, 'config') };

const local = { url: 'http://127.0.0.1:1', token: 'local' };
const other = { url: 'http://127.0.0.1:2', token: 'other' };
const saved = { url: 'https://saved.example/reprise', token: 'saved' };
const given = { url: 'https://given.example', token: 'given' };
const variablesOf = ({ url, token }) => ({ REPRISE_URL: url, REPRISE_TOKEN: token });

beforeAll(async () => {
  for (const [folder, stack] of [
    [defaultDir, local],
    [otherDir, other],
  ]) {
    fs.mkdirSync(folder);
    fs.writeFileSync(clientEnvFile(folder), formatEnv(variablesOf(stack)));
  }
  await saveLogin(saved, loggedIn);
});

const chosen = (env, options = {}) => credentialsOf(chooseTarget(options, env));

describe.each([
  ['without a login', loggedOut],
  ['with a login', loggedIn],
])('%s', (_, base) => {
  it.each([
    ['--data-dir comes before the variables', variablesOf(given), { dataDir: otherDir }, other],
    [
      '--data-dir takes a lone token',
      { REPRISE_TOKEN: 'mine' },
      { dataDir: otherDir },
      { ...other, token: 'mine' },
    ],
    [
      'REPRISE_URL comes before REPRISE_DATA_DIR',
      { ...variablesOf(given), REPRISE_DATA_DIR: otherDir },
      {},
      given,
    ],
    ['REPRISE_DATA_DIR names a stack', { REPRISE_DATA_DIR: otherDir }, {}, other],
    ['a lone token goes to the default stack', { REPRISE_TOKEN: 'mine' }, {}, { ...local, token: 'mine' }],
    ["the default stack's address alone gets its token", { REPRISE_URL: local.url }, {}, local],
    ['a data directory with no stack gives nothing', { REPRISE_DATA_DIR: home }, {}, undefined],
  ])('%s', (_rule, env, options, expected) => expect(chosen({ ...base, ...env }, options)).toEqual(expected));
});

it('a login comes before the default stack', () => {
  expect(chosen(loggedIn)).toEqual(saved);
  expect(chosen({ ...loggedIn, REPRISE_URL: '', REPRISE_TOKEN: '' })).toEqual(saved);
  expect(chosen(loggedOut)).toEqual(local);
});

it("the login's address alone gets its token, however it is spelled", () => {
  expect(chosen({ ...loggedIn, REPRISE_URL: 'https://Saved.example:443/reprise/' }).token).toBe('saved');
});

it.each([
  'http://saved.example/reprise',
  'https://saved.example:8443/reprise',
  'https://saved.example',
  'https://saved.example/reprise2',
  'https://saved.example.other.example/reprise',
  'https://saved.example@other.example/reprise',
])('%s gets no saved token', (url) => {
  expect(() => chosen({ ...loggedIn, REPRISE_URL: url })).toThrow('REPRISE_TOKEN is not');
});

it('a damaged login is named without its text, and does not stop a command that names a stack', async () => {
  const env = { ...loggedOut, REPRISE_CONFIG_DIR: path.join(home, 'damaged') };
  await saveLogin(saved, env);
  fs.writeFileSync(loginFile(env), '{"token": secret');

  expect(() => chosen(env)).toThrow(
    /^\S+login\.json is damaged\. Run "reprise login" again, or "reprise logout"\.$/,
  );
  expect(chosen({ ...env, ...variablesOf(given) })).toEqual(given);
});
