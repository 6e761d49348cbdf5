import fs from 'node:fs';
import path from 'node:path';
import { digestOf } from '@reprise/domain';
import { execute, findProgram, MONGOD, NATS_SERVER, ensureProgram } from '@reprise/local-servers';
import { installDockerCommand, unpackDebian } from '../../interop/support/install';
import { CHECKOUT, cleanEnv, folderWith, servers } from '../../support/processes';
import { copyProgram } from '../../support/copy-program';

const context = { env: process.env, say: (message) => console.error(`tests: ${message}`) };
const MANIFESTS = ['package.json', 'package-lock.json'];

// The classic builder asks no registry about an image that the engine has.
export const dockerEnv = { ...cleanEnv(), DOCKER_HOST: servers.dockerUrl, DOCKER_BUILDKIT: '0' };
export const docker = (...args) => execute('docker', args, { env: dockerEnv });

/** Calls `make` unless the engine has the image from the same `inputs`. */
async function image(name, inputs, make) {
  const reference = `reprise-test-${name}:${digestOf(inputs).slice(0, 12)}`;
  await docker('image', 'inspect', reference).catch(() => make(reference));
  return reference;
}

/** An image from `base` and the files that `fill` puts in a folder, which becomes its root. */
const layered = (name, base, inputs, instructions, fill) =>
  image(name, [base, inputs, instructions], async (reference) => {
    const folder = folderWith({ Dockerfile: [`FROM ${base}`, 'COPY root /', ...instructions].join('\n') });
    const root = path.join(folder, 'root');
    fs.mkdirSync(path.join(root, 'usr/local/bin'), { recursive: true });
    await fill(root);
    await docker('build', '--network=none', '--tag', reference, folder);
  });

const install = (program, root) => copyProgram(program, path.join(root, 'usr/local'));

async function debian() {
  const root = path.join(await unpackDebian(), 'root');
  return image('debian', [root], (reference) =>
    execute('bash', ['-o', 'pipefail', '-c', 'tar -cC "$0" . | docker import - "$1"', root, reference], {
      env: dockerEnv,
    }),
  );
}

/** This machine's Node.js and npm, with a cache of the locked packages, so that a build needs no network. */
async function node(base) {
  const registry = (await execute('npm', ['config', 'get', 'registry'])).trim();
  const lock = fs.readFileSync(path.join(CHECKOUT, 'package-lock.json'), 'utf8');
  const instructions = [
    `ENV npm_config_cache=/var/cache/npm npm_config_offline=true npm_config_registry=${registry}`,
  ];
  return layered('node', base, [process.version, lock], instructions, async (root) => {
    install(process.execPath, root);
    const npm = path.resolve(fs.realpathSync(await findProgram('npm', process.env)), '../..');
    await execute('cp', ['--recursive', '--dereference', npm, path.join(root, 'usr/local/npm')]);
    fs.symlinkSync('../npm/bin/npm-cli.js', path.join(root, 'usr/local/bin/npm'));
    const cwd = folderWith(
      Object.fromEntries(MANIFESTS.map((name) => [name, fs.readFileSync(path.join(CHECKOUT, name))])),
    );
    const cache = path.join(root, 'var/cache/npm');
    await execute('npm', ['ci', '--ignore-scripts', '--include=dev', '--no-audit', '--cache', cache], {
      cwd,
    });
  });
}

async function reprise(base) {
  const args = [`NODE_IMAGE=${await node(base)}`, 'DEBIAN_PACKAGES='].flatMap((arg) => ['--build-arg', arg]);
  const file = path.join(CHECKOUT, 'deploy/Dockerfile');
  return (await docker('build', '--quiet', '--network=none', '--file', file, ...args, CHECKOUT)).trim();
}

/** Stand-ins for the public images, laid out as those are, and Reprise's own from its Dockerfile. */
export async function buildImages() {
  await installDockerCommand();
  const [base, mongod, nats] = await Promise.all([
    debian(),
    ensureProgram(MONGOD, context),
    ensureProgram(NATS_SERVER, context),
  ]);
  const [REPRISE_IMAGE, MONGODB_IMAGE, NATS_IMAGE] = await Promise.all([
    reprise(base),
    layered(
      'mongodb',
      base,
      [mongod],
      ['RUN install -d -o 999 -g 999 /data/db && chmod 1777 /tmp', 'ENV GLIBC_TUNABLES=glibc.pthread.rseq=0'],
      (root) => install(mongod, root),
    ),
    layered('nats', base, [nats], ['ENTRYPOINT ["nats-server"]'], (root) => install(nats, root)),
  ]);
  return { REPRISE_IMAGE, MONGODB_IMAGE, NATS_IMAGE };
}
