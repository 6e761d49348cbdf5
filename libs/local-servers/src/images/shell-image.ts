import fs from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import Docker from 'dockerode';
import tar from 'tar-stream';
import { connectionTo, findEngine } from '@reprise/platform';
import { execute, findProgram } from '../installing/programs';
import type { Context } from '../running/daemon';

export const SHELL_IMAGE = 'reprise-shell:1';

/**
 * Makes sure that the engine has a small image with BusyBox's shell and tools, for the demo and the tests. On
 * Debian the image is made from a package, so no image registry is needed.
 */
export async function ensureShellImage(dockerUrl: string, context: Context): Promise<string> {
  const docker = new Docker(await connectionTo(await findEngine({ ...context.env, DOCKER_HOST: dockerUrl })));
  const [repo, tag] = SHELL_IMAGE.split(':') as [string, string];
  if (
    await docker
      .getImage(SHELL_IMAGE)
      .inspect()
      .then(
        () => true,
        () => false,
      )
  )
    return SHELL_IMAGE;

  if (await findProgram('apt-get', context.env)) {
    context.say(`making the image ${SHELL_IMAGE} from Debian's busybox-static package`);
    await text(await docker.importImage(await rootFileSystem(context), { repo, tag, changes: 'CMD ["sh"]' }));
  } else {
    context.say(`pulling the image busybox, to be ${SHELL_IMAGE}`);
    await text(await docker.pull('busybox:stable'));
    await docker.getImage('busybox:stable').tag({ repo, tag });
  }
  await docker.getImage(SHELL_IMAGE).inspect();
  return SHELL_IMAGE;
}

/** Downloads the package with temporary apt lists, so that this needs no root and installs nothing. */
async function rootFileSystem({ env, signal }: Context): Promise<NodeJS.ReadableStream> {
  const scratch = await fs.mkdtemp(path.join(os.tmpdir(), 'reprise-busybox-'));
  try {
    await fs.mkdir(path.join(scratch, 'lists/partial'), { recursive: true });
    const aptOptions = [
      '-o',
      `Dir::State::Lists=${scratch}/lists`,
      '-o',
      `Dir::Cache=${scratch}`,
      '-o',
      'Debug::NoLocking=1',
    ];
    const options = { cwd: scratch, env, signal };
    await execute('apt-get', [...aptOptions, 'update'], options).catch(() => undefined);
    await execute('apt-get', [...aptOptions, 'download', 'busybox-static'], options);
    const deb = (await fs.readdir(scratch)).find((name) => name.endsWith('.deb')) ?? '';
    await execute('dpkg-deb', ['--extract', deb, 'root'], options);
    const inner =
      (await fs.readdir(path.join(scratch, 'root'), { recursive: true })).find((file) =>
        file.endsWith('bin/busybox'),
      ) ?? '';
    return await archiveOf(path.join(scratch, 'root', inner));
  } finally {
    await fs.rm(scratch, { recursive: true, force: true });
  }
}

/**
 * A tar archive of the root file system. Its times are fixed, so the image has the same identity wherever it is
 * made.
 */
async function archiveOf(busybox: string): Promise<NodeJS.ReadableStream> {
  const archive = tar.pack();
  const mtime = new Date(0);
  for (const [name, mode] of [
    ['bin', 0o755],
    ['etc', 0o755],
    ['tmp', 0o1777],
  ] as const)
    archive.entry({ name, type: 'directory', mode, mtime });
  archive.entry({ name: 'bin/busybox', mode: 0o755, mtime }, await fs.readFile(busybox));
  for (const applet of (await execute(busybox, ['--list'])).split('\n')) {
    if (applet && applet !== 'busybox')
      archive.entry({ name: `bin/${applet}`, type: 'symlink', linkname: 'busybox', mtime });
  }
  archive.finalize();
  return Readable.from(archive, { objectMode: false });
}
