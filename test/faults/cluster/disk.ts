import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

/** A small file system that can be filled. Needs root. */
export class Disk {
  constructor(mountPoint, mebibytes) {
    this.mountPoint = mountPoint;
    this.folder = path.join(mountPoint, 'data');
    this.fillerFile = path.join(mountPoint, 'ballast');
    fs.mkdirSync(mountPoint);
    execFileSync('mount', ['-t', 'tmpfs', '-o', `size=${mebibytes}m`, 'tmpfs', mountPoint]);
    fs.mkdirSync(this.folder);
  }

  /** Takes all of the free space but `bytesLeft`. */
  fill(bytesLeft = 0) {
    const file = fs.openSync(this.fillerFile, 'w');
    try {
      for (const chunk = Buffer.alloc(2 ** 20); ;) fs.writeSync(file, chunk);
    } catch (error) {
      if (error.code !== 'ENOSPC') throw error;
      fs.ftruncateSync(file, fs.fstatSync(file).size - bytesLeft);
    } finally {
      fs.closeSync(file);
    }
  }

  free = () => fs.rmSync(this.fillerFile);
  stop = () => void execFileSync('umount', ['--lazy', this.mountPoint]);
}
