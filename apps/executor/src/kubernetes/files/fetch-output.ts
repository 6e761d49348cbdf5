import fs from 'node:fs/promises';
import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import { isWithin, relativeTo } from '@reprise/domain';
import { codeOf, messageOf } from '@reprise/platform';
import { removeTree } from '../../config/work-folder';
import { inodeOf } from '../../outputs/layout';
import type { OutputLimits } from '../../outputs/limits';
import { JobFault } from '../../runtime/job-fault';
import { quote, ScriptFailed } from '../api/remote-shell';
import type { Helper } from '../helper/helper';
import { inodeFileOf } from './send-inputs';
import { unpack, type Unpacked } from './unpack';
import type { Root, Volumes } from './volumes';

/**
 * Replaces a job's writable mounts on the host with what the job left in its pod, so that the output can be collected
 * as on any runtime. Scratch space is fetched only if a link leads there, and is otherwise missing afterwards.
 */
export class OutputFetch {
  /** By path on the host. */
  private readonly fetched = new Map<string, Unpacked>();
  private used = { bytes: 0, entries: 0 };

  constructor(
    private readonly helper: Helper,
    private readonly volumes: Volumes,
    private readonly limits: OutputLimits,
  ) {}

  /** Gives the FIFOs and devices under the output path, by their paths in the container. */
  async run(outputPath: string): Promise<string[]> {
    const { layout } = this.volumes.staged;
    for (const { host, writable } of this.volumes.roots) if (writable) await removeTree(host);

    const output = layout.locate(outputPath)?.host;
    if (output !== undefined && (await this.standsAlone(output))) await this.fetch(output);
    else await this.fetchAround(output);
    for (const [target, { host }] of layout.sources)
      if (isWithin(target, outputPath)) await this.fetchAround(host);
    // The loop also meets what is fetched meanwhile.
    for (const [host, { links }] of this.fetched) {
      for (const { entry, destination } of links) {
        const folder = path.posix.dirname(this.inContainer(host, entry));
        await this.fetchAround(layout.locate(path.posix.resolve(folder, destination))?.host);
      }
    }
    await this.findMountPoints();
    return [...this.fetched]
      .flatMap(([host, { special }]) => special.map((entry) => this.inContainer(host, entry)))
      .filter((entry) => isWithin(entry, outputPath));
  }

  /** Whether a part of a writable mount can be fetched without the rest: no link leads to it, and no mount can have moved. */
  private async standsAlone(host: string): Promise<boolean> {
    const root = this.volumes.rootOf(host);
    if (
      !root?.writable ||
      root.host === host ||
      this.volumes.mountPoints().some((point) => point.root === root)
    )
      return false;
    const inPod = quote(this.volumes.inPod(host));
    return (
      (await this.helper.text(`[ -e ${inPod} ] && [ "$(realpath ${inPod})" = ${inPod} ] || echo no`)) === ''
    );
  }

  /** Fetches the whole writable mount that holds `host`, unless `host` is here already. */
  private async fetchAround(host: string | undefined): Promise<void> {
    const root = host === undefined ? undefined : this.volumes.rootOf(host);
    if (!host || !root?.writable || [...this.fetched.keys()].some((part) => isWithin(host, part))) return;
    for (const part of this.fetched.keys()) {
      if (!isWithin(part, root.host)) continue;
      // Only the first fetch can be of a part, and it is about to be counted again.
      this.fetched.delete(part);
      this.used = { bytes: 0, entries: 0 };
    }
    await this.fetch(root.host);
  }

  private async fetch(host: string): Promise<void> {
    const top = this.volumes.inPod(host).slice(1);
    const before = this.used;
    try {
      const unpacked = await this.helper.use(async (shell) => {
        this.used = { ...before };
        await removeTree(host);
        await fs.mkdir(path.dirname(host), { recursive: true });
        return shell.run(`tar -c -C / ${quote(top)}`, {
          output: (archive) => unpack(archive, { top, destination: host }, this.limits, this.used),
        });
      });
      this.fetched.set(host, unpacked);
    } catch (error) {
      const isTooLong =
        error instanceof ScriptFailed
          ? /name too long/i.test(error.message)
          : codeOf(error) === 'ENAMETOOLONG';
      if (isTooLong) throw new JobFault('A path in the output is too long to be read.');
      if (!(error instanceof ScriptFailed)) throw error;
      throw new Error(`Its output could not be read on the node: ${messageOf(error)}`, { cause: error });
    }
  }

  /** The layout knows each mount point by its inode on the host, and the fetched copies have new ones. */
  private async findMountPoints(): Promise<void> {
    const { mountPoints: inodes } = this.volumes.staged.layout;
    const points = this.volumes.mountPoints().filter(({ root }) => root.writable);
    for (const { target } of points) inodes.delete(target);

    for (const root of new Set(points.map((point) => point.root))) {
      if (!this.fetched.has(root.host)) continue;
      const tests = points.flatMap((point, index) =>
        point.root === root
          ? `-inum "$(cat ${inodeFileOf(point)})" -exec printf '${index} %s\\0' {} \\;`
          : [],
      );
      const script = `find ${quote(root.inPod)} ${tests.join(' -o ')}`;
      const listing = await this.helper.use((shell) => shell.run(script, { output: buffer }));
      for (const [, index, found = ''] of listing.toString('latin1').matchAll(/(\d+) ([^\0]*)\0/g)) {
        const { ino, dev } = await fs.lstat(onHost(root, found));
        const point = points[Number(index)];
        if (point) inodes.set(point.target, inodeOf({ ino, dev }));
      }
    }
  }

  /** The container's path for an entry of what was fetched to `host`. */
  private inContainer(host: string, entry: string): string {
    const root = this.volumes.rootOf(host) as Root;
    const mount = this.volumes.staged.mounts.find(({ Source }) => Source === root.host);
    return path.posix.join(mount?.Target ?? '/', relativeTo(host, root.host), entry);
  }
}

/** `inPod` is in Latin-1, because a folder's new name need not be UTF-8. */
const onHost = (root: Root, inPod: string): Buffer =>
  Buffer.concat([Buffer.from(root.host), Buffer.from(inPod.slice(root.inPod.length), 'latin1')]);
