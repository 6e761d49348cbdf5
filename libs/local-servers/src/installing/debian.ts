import fs from 'node:fs/promises';
import path from 'node:path';
import type { Context } from '../running/daemon';
import type { Source } from './ensure-program';
import { execute } from './programs';

const KEYRING = '/usr/share/keyrings/debian-archive-keyring.gpg';

/** The mirror from which this machine takes Debian's packages. Its package lists need not have been fetched. */
async function debianMirror({ env }: Pick<Context, 'env'>): Promise<string> {
  const args = ['indextargets', '--no-release-info', '--format', '$(REPO_URI) $(RELEASE)'];
  const targets = await execute('apt-get', args, { env });
  const mirror = /^(\S+) (?:bullseye|bookworm|trixie|forky|sid|(?:old|un)?stable|testing)$/m;
  const lines = targets.split('\n');
  const found = [...lines.filter((line) => /\/debian\/? /.test(line)), ...lines]
    .map((line) => mirror.exec(line)?.[1])
    .find(Boolean);
  if (!found) throw new Error('apt has no Debian mirror among its sources');
  return found;
}

/**
 * Unpacks packages of any Debian suite into `root`, without their dependencies. apt checks their signatures. This
 * needs no privilege, and leaves the machine's own packages and lists alone.
 */
export async function unpackDebianPackages(
  { suite, packages, root }: { suite: string; packages: string[]; root: string },
  { env, signal }: Pick<Context, 'env' | 'signal'>,
): Promise<void> {
  await fs.mkdir(root, { recursive: true });
  const cwd = await fs.mkdtemp(`${root}.apt-`);
  try {
    await fs.mkdir(path.join(cwd, 'lists/partial'), { recursive: true });
    const source = `deb [signed-by=${KEYRING} target=Packages] ${await debianMirror({ env })} ${suite} main\n`;
    await fs.writeFile(path.join(cwd, 'sources.list'), source);
    const own = [
      `Dir::Etc::SourceList=${cwd}/sources.list`,
      'Dir::Etc::SourceParts=/dev/null',
      `Dir::State::Lists=${cwd}/lists`,
      'Dir::State::status=/dev/null',
      `Dir::Cache=${cwd}`,
    ].flatMap((option) => ['-o', option]);
    await execute('apt-get', [...own, 'update'], { cwd, env, signal });
    await execute('apt-get', [...own, 'download', ...packages], { cwd, env, signal });
    for (const name of await fs.readdir(cwd))
      if (name.endsWith('.deb')) await execute('dpkg-deb', ['--extract', name, root], { cwd, env, signal });
  } finally {
    await fs.rm(cwd, { recursive: true, force: true });
  }
}

/** A package that needs nothing but the C library, and has its program in `/usr/sbin` or `/usr/bin`. */
export function debianPackage(name: string, suite: string): Source {
  return {
    id: `debian-${suite}`,
    description: `with apt-get (${name}, from Debian ${suite})`,
    tool: 'apt-get',
    async install(program, { scratch }, context): Promise<void> {
      const [unpacked, bin] = [path.join(scratch, 'package'), path.join(scratch, 'root', 'bin')];
      await unpackDebianPackages({ suite, packages: [name], root: unpacked }, context);
      await fs.mkdir(bin, { recursive: true });
      const moveFrom = (folder: string): Promise<void> =>
        fs.rename(path.join(unpacked, 'usr', folder, program), path.join(bin, program));
      await moveFrom('sbin').catch(() => moveFrom('bin'));
    },
  };
}
