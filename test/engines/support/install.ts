import fs from 'node:fs';
import path from 'node:path';
import { execute } from '@reprise/local-servers';
import { cacheDir, ProcessLock } from '@reprise/platform';

const KEYRING = '/usr/share/keyrings/debian-archive-keyring.gpg';
const LOCK_WAIT_MS = 10 * 60_000;

/** A folder in the user's cache, which `fill` has filled in this run or an earlier one. */
async function cached(name, fill) {
  const folder = path.join(cacheDir(process.env), 'test-engines', name);
  const complete = path.join(folder, 'complete');
  fs.mkdirSync(path.dirname(folder), { recursive: true });
  const lock = await ProcessLock.take(`${folder}.lock`, `Another suite is installing ${name}`, LOCK_WAIT_MS);
  try {
    if (!fs.existsSync(complete)) {
      console.error(`tests: installing ${name} into ${folder}`);
      fs.rmSync(folder, { recursive: true, force: true });
      await fill(folder);
      fs.writeFileSync(complete, '');
    }
    return folder;
  } finally {
    await lock.stop();
  }
}

/** The Debian mirror that this machine uses. */
async function mirror() {
  const listed = await execute('apt-get', ['indextargets', '--no-release-info', '--format', '$(REPO_URI)']);
  return listed.split('\n').find((uri) => /\/debian\/?$/.test(uri)) ?? 'http://deb.debian.org/debian';
}

/** Unpacks packages of a Debian suite, without their dependencies. The machine's own apt state is not touched. */
export const debianPackages = (suite, packages) =>
  cached([suite, ...packages].join('-'), async (folder) => {
    const apt = path.join(folder, 'apt');
    fs.mkdirSync(path.join(apt, 'lists/partial'), { recursive: true });
    const source = `deb [signed-by=${KEYRING} target=Packages] ${await mirror()} ${suite} main\n`;
    fs.writeFileSync(path.join(apt, 'sources.list'), source);
    const options = Object.entries({
      'Dir::Etc::SourceList': path.join(apt, 'sources.list'),
      'Dir::Etc::SourceParts': '-',
      'Dir::State::Lists': path.join(apt, 'lists'),
      'Dir::State::Status': '/dev/null',
      'Dir::Cache': apt,
    }).map(([name, value]) => `--option=${name}=${value}`);
    await execute('apt-get', [...options, '--error-on=any', 'update']);
    await execute('apt-get', [...options, 'download', ...packages], { cwd: apt });
    for (const file of fs.readdirSync(apt).filter((name) => name.endsWith('.deb')))
      await execute('dpkg-deb', ['--extract', path.join(apt, file), folder]);
    fs.rmSync(apt, { recursive: true });
  });

export const condaPackages = (packages) =>
  cached(packages.join('-'), (folder) =>
    execute('micromamba', [
      ...['create', '--yes', '--quiet', '--override-channels', '--channel', 'conda-forge'],
      ...['--prefix', folder, ...packages],
    ]),
  );
