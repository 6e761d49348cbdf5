import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { configuredCredentials } from './docker-config';
import { parseReference } from './reference';

const auth = (pair) => ({ auth: Buffer.from(pair).toString('base64') });

/** A home folder with these files. A path in `env` is relative to it. */
function hostWith(files, env = {}) {
  const home = fs.mkdtempSync(path.join(os.tmpdir(), 'docker-config-'));
  onTestFinished(() => fs.rmSync(home, { recursive: true }));
  for (const [name, content] of Object.entries(files)) {
    const file = path.join(home, name);
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.writeFileSync(file, typeof content === 'string' ? content : JSON.stringify(content), { mode: 0o755 });
  }
  const paths = Object.entries({ HOME: '.', PATH: 'bin', XDG_RUNTIME_DIR: 'run', ...env });
  const environment = Object.fromEntries(paths.map(([name, value]) => [name, path.join(home, value)]));
  return (reference) => configuredCredentials(parseReference(reference), environment);
}

const withConfig = (config, files) => hostWith({ '.docker/config.json': config, ...files });

it('finds an entry of auths by its host, however the address is spelt', async () => {
  const find = withConfig({
    auths: {
      'https://index.docker.io/v1/': auth('hub:a:b é'),
      'https://a.example/v2/': { username: 'ada', password: 'plain' },
      'a.example:5000': { ...auth('<token>:'), identitytoken: 'refresh' },
      'b.example': { registrytoken: 'bearer' },
      'c.example': {},
    },
  });
  expect(await find('debian')).toEqual({ username: 'hub', password: 'a:b é' });
  expect(await find('a.example/x')).toEqual({ username: 'ada', password: 'plain' });
  expect(await find('a.example:5000/x')).toEqual({ identityToken: 'refresh' });
  expect(await find('b.example/x')).toEqual({ registryToken: 'bearer' });
  for (const other of ['c.example/x', 'a.example.org/x', 'sub.a.example/x', 'a.example:5001/x'])
    expect(await find(other)).toBeUndefined();
});

it("takes the longest of Podman's keys that covers the repository", async () => {
  const auths = {
    'q.example': auth('all:1'),
    'q.example/team': auth('team:1'),
    'q.example/team/x': auth('x:1'),
  };
  const find = hostWith({ 'run/containers/auth.json': { auths } });
  const found = await Promise.all(
    ['team/x', 'team/y', 'teammate/x'].map((name) => find(`q.example/${name}`)),
  );
  expect(found.map(({ username }) => username)).toEqual(['x', 'team', 'all']);
});

it('reads only the files that the environment names, if it names any', async () => {
  const entry = (host, user) => ({ auths: { [host]: auth(`${user}:1`) } });
  const files = {
    '.docker/config.json': entry('a.example', 'home'),
    '.config/containers/auth.json': entry('b.example', 'podman'),
    'own/config.json': entry('a.example', 'own'),
    'auth.json': entry('b.example', 'named'),
  };
  const usersWith = async (env) => {
    const find = hostWith(files, env);
    return [(await find('a.example/x'))?.username, (await find('b.example/x'))?.username];
  };
  expect(await usersWith({})).toEqual(['home', 'podman']);
  expect(await usersWith({ DOCKER_CONFIG: 'own' })).toEqual(['own', undefined]);
  expect(await usersWith({ REGISTRY_AUTH_FILE: 'auth.json' })).toEqual([undefined, 'named']);
});

it("asks a registry's own helper before the store, with the address on standard input", async () => {
  const helper = (user) =>
    `#!/bin/sh\nread -r address\necho '{"Username":"${user}","Secret":"'$1 $address'"}'`;
  const find = withConfig(
    { credsStore: 'store', credHelpers: { 'a.example': 'own', 'b.example': 'empty' } },
    {
      'bin/docker-credential-store': helper('store'),
      'bin/docker-credential-own': helper('<token>'),
      'bin/docker-credential-empty': '#!/bin/sh\necho credentials not found in native keychain; exit 1',
    },
  );
  expect(await find('debian')).toEqual({ username: 'store', password: 'get https://index.docker.io/v1/' });
  expect(await find('a.example/x')).toEqual({ identityToken: 'get a.example' });
  expect(await find('b.example/x')).toBeUndefined();
});

it('says what is broken, and quotes none of it', async () => {
  const withHelper = (script) =>
    withConfig({ credsStore: 'x' }, { 'bin/docker-credential-x': `#!/bin/sh\n${script}` })('debian');
  await expect(withHelper('echo sesame; exit 3')).rejects.toThrow(/^[^:]*docker-credential-x failed with 3$/);
  await expect(withHelper('echo sesame')).rejects.toThrow(/did not print a JSON object$/);
});

it.each([
  ['{"auths": sesame', /config.json is not valid JSON$/],
  ['{\n  "auths": {},\n}', /config.json is not valid JSON at line 3$/],
  ['\uFEFF{\r\n// sesame\r\n}', /config.json is not valid JSON at line 2$/],
  ['[]', /config.json does not hold a JSON object$/],
  ...[{ auth: 'ada:sesame' }, auth('sesame')].map((entry) => [
    { auths: { 'docker.io': entry } },
    /^the "auth" for docker.io in \S+config.json is not USERNAME:PASSWORD in base64$/,
  ]),
])('says what is wrong with the file %j', (config, message) =>
  expect(withConfig(config)('debian')).rejects.toThrow(message),
);

it.each([
  ['an empty file', ''],
  ['a byte order mark', '\uFEFF{}\r\n'],
  ['members of other types', '{"auths":[null],"credHelpers":7,"credsStore":{}}'],
  ['an entry that is null', '{"auths":{"docker.io":null,"__proto__":{}}}'],
])('finds nothing in %s', async (_, text) => expect(await withConfig(text)('debian')).toBeUndefined());
