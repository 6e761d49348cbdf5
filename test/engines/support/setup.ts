import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { buffer, text } from 'node:stream/consumers';
import Docker from 'dockerode';
import { awaitAll, connectionTo, messageOf, Teardown } from '@reprise/platform';
import { startClassicDocker, startCurrentDocker, startPodman } from './daemons';
import { installMissing } from '../../support/programs';

const say = (message) => console.error(`tests: ${message}`);

/** Starts the three engines once for the whole suite, each with the shell image. */
export default async function setUp(project) {
  const { dockerUrl, image } = project.getProvidedContext().servers;
  const teardown = new Teardown();
  // Not in the suite's scratch folder, whose path may be too long for a socket.
  const root = fs.mkdtempSync(path.join(os.tmpdir(), 'engines-'));
  fs.chmodSync(root, 0o755);
  teardown.defer(() => fs.promises.rm(root, { recursive: true, force: true }));
  teardown.defer(removePodmanCgroups);

  async function start(startEngine, archive) {
    const folder = fs.mkdtempSync(path.join(root, 'engine-'));
    const { url, pid, docker } = teardown.add(await startEngine(folder));
    await text(await docker.loadImage(archive));
    const trial = await docker.createContainer({
      Image: image,
      Cmd: ['true'],
      HostConfig: { NetworkMode: 'none' },
    });
    await trial.start();
    await trial.remove({ force: true });
    const { Components, ApiVersion } = await docker.version();
    return { url, pid, folder, version: `${Components[0].Name} ${Components[0].Version}, API ${ApiVersion}` };
  }

  try {
    await installMissing({ ip: 'iproute2', nft: 'nftables' });
    const shared = new Docker(await connectionTo({ url: dockerUrl }));
    const archive = await buffer(await shared.getImage(image).get());
    const fromSuite = (suite) => start((folder) => startCurrentDocker(folder, suite), archive);
    const [classic, containerd, podman] = await awaitAll([
      start(startClassicDocker, archive),
      fromSuite('sid').catch((error) => {
        say(`taking Docker from Debian trixie, because sid's failed: ${messageOf(error)}`);
        return fromSuite('trixie');
      }),
      start(startPodman, archive),
    ]);
    const engines = { classic, containerd, podman };
    for (const [name, { version }] of Object.entries(engines)) say(`"${name}" is ${version}`);
    project.provide('engines', engines);
  } catch (error) {
    await teardown.stop();
    throw error;
  }
  return () => teardown.stop();
}

/** The kernel refuses to remove one that another Podman is using. */
async function removePodmanCgroups() {
  for (const controller of ['', ...fs.readdirSync('/sys/fs/cgroup')])
    for (const group of ['libpod_parent/conmon', 'libpod_parent'])
      await fs.promises.rmdir(path.join('/sys/fs/cgroup', controller, group)).catch(() => undefined);
}
