import fs from 'node:fs/promises';
import path from 'node:path';
import { execute, findProgram, installPackages } from '@reprise/local-servers';
import { alone, cached } from '../../support/cache';

export const RELEASE = '3.2.1';

/** Debian's own, so that what is installed for it also runs in an image of Debian's packages. */
const PYTHON = '/usr/bin/python3';
const IMAGE_PACKAGES =
  'base-files bash coreutils dash findutils grep gzip libc-bin libcurl4 nodejs python3 sed tar'.split(' ');

const context = { env: process.env, say: (message) => console.error(`tests: ${message}`) };
const install = (packages, why) => installPackages(packages, why, context);

async function makeEnvironment(venv, packages) {
  const create = () => execute(PYTHON, ['-m', 'venv', '--clear', venv]);
  await create().catch(async () => {
    await install(['python3-venv'], 'the Arvados clients need a virtual environment');
    await create();
  });
  const wanted = packages.map((name) => `${name}==${RELEASE}`);
  await execute(path.join(venv, 'bin/pip'), ['install', '--quiet', ...wanted]);
}

/** A virtual environment with the clients as they are published, and `cwltool`. Gives its folder. */
export const installClients = () =>
  cached(`arvados-clients-${RELEASE}`, (venv) =>
    makeEnvironment(venv, ['arvados-python-client', 'arvados-cwl-runner']),
  );

/** Gives the path of `arv-mount`. Its FUSE binding is published as source only, so it is built here. */
export async function installArvMount() {
  if (!(await findProgram('fusermount', process.env))) await install(['fuse'], 'arv-mount needs FUSE');
  const venv = await cached(`arvados-fuse-${RELEASE}`, async (folder) => {
    await install(['libfuse-dev', 'gcc', 'pkg-config', 'python3-dev'], 'arv-mount has to be compiled');
    await makeEnvironment(folder, ['arvados-fuse']);
  });
  return path.join(venv, 'bin/arv-mount');
}

/** `arv-keepdocker` and `cwltool` run the `docker` command. */
export const installDockerCommand = () =>
  alone('docker', async () => {
    if (await findProgram('docker', process.env)) return;
    const why = 'the Arvados clients run the docker command';
    // Debian 13 has the command in a package of its own.
    await install(['docker-cli'], why).catch(() => install(['docker.io'], why));
  });

/** Debian's packages, unpacked into `root` in the folder that it gives. That takes seconds, and no privilege. */
export const unpackDebian = () =>
  cached('debian', async (folder) => {
    for (const inner of ['lists/partial', 'archives/partial'])
      await fs.mkdir(path.join(folder, inner), { recursive: true });
    await fs.writeFile(path.join(folder, 'status'), '');
    const own = [
      `Dir::State::Lists=${folder}/lists`,
      `Dir::State::status=${folder}/status`,
      `Dir::State::extended_states=${folder}/extended`,
      `Dir::Cache=${folder}`,
      'Debug::NoLocking=1',
    ].flatMap((option) => ['-o', option]);
    const download = ['install', '--yes', '--download-only', '--no-install-recommends'];
    await execute('apt-get', [...own, 'update']);
    await execute('apt-get', [...own, ...download, ...IMAGE_PACKAGES]);
    for (const name of await fs.readdir(path.join(folder, 'archives')))
      if (name.endsWith('.deb'))
        await execute('dpkg-deb', ['--extract', `archives/${name}`, 'root'], { cwd: folder });
    for (const inner of ['lists', 'archives', 'root/usr/share/doc', 'root/usr/share/locale'])
      await fs.rm(path.join(folder, inner), { recursive: true });
    await fs.writeFile(path.join(folder, 'root/etc/passwd'), 'root:x:0:0:root:/root:/bin/sh\n');
    await fs.writeFile(path.join(folder, 'root/etc/group'), 'root:x:0:\n');
  });

/** The root file system of an image with the runner, Node.js for its expressions, and a shell's usual tools. */
async function runnerFileSystem() {
  const [venv, debian] = await Promise.all([installClients(), unpackDebian()]);
  return cached(`arvados-runner-${RELEASE}.tar`, async (archive) => {
    const [python] = await fs.readdir(path.join(venv, 'lib'));
    const script = await fs.readFile(path.join(venv, 'bin/arvados-cwl-runner'), 'utf8');
    await fs.writeFile(path.join(venv, 'launcher'), `#!${PYTHON}\n${script}`, { mode: 0o755 });
    await execute('tar', [
      ...['--create', '--file', archive, '--owner=0', '--group=0'],
      `--transform=s,^site-packages,./usr/local/lib/${python}/dist-packages,`,
      '--transform=s,^launcher$,./usr/bin/arvados-cwl-runner,',
      ...['--directory', path.join(debian, 'root'), '.'],
      ...['--directory', path.join(venv, 'lib', python), 'site-packages'],
      ...['--directory', venv, 'launcher'],
    ]);
  });
}

/** Makes sure that the engine has that image, and gives its name. */
export async function ensureRunnerImage(dockerUrl) {
  const image = `reprise-cwl-runner:${RELEASE}`;
  const docker = (...args) => execute('docker', args, { env: { ...process.env, DOCKER_HOST: dockerUrl } });
  await installDockerCommand();
  await alone('image', () =>
    docker('image', 'inspect', image).catch(async () =>
      docker('import', '--change', 'ENV LANG=C.UTF-8', await runnerFileSystem(), image),
    ),
  );
  return image;
}
