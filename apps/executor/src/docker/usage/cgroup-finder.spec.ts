import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { afterEach, beforeEach, expect, it } from 'vitest';
import { CgroupFinder, layoutIn } from './cgroup-finder';

let root;
beforeEach(() => void (root = fs.mkdtempSync(path.join(os.tmpdir(), 'reprise-cgroups-'))));
afterEach(() => fs.rmSync(root, { recursive: true }));

function write(file, text) {
  fs.mkdirSync(path.dirname(path.join(root, file)), { recursive: true });
  fs.writeFileSync(path.join(root, file), text);
}

const user = `user.slice/user-${process.getuid()}.slice/user@${process.getuid()}.service/user.slice`;

it.each([
  'docker/abc',
  'libpod_parent/libpod-abc',
  'system.slice/docker-abc.scope',
  'machine.slice/libpod-abc.scope',
  `${user}/docker-abc.scope`,
  `${user}/libpod-abc.scope`,
])('finds %s in either version', (group) => {
  write(`memory/${group}/memory.stat`, 'total_rss 1\n');
  write(`cpuacct/${group}/cpuacct.usage`, '1000000000\n');
  expect(new CgroupFinder(root).find('abc').sample()).toMatchObject({ memory: 1, userSeconds: 1 });

  write('cgroup.controllers', '');
  write(`${group}/cpu.stat`, 'usage_usec 2000000\n');
  const finder = new CgroupFinder(root);
  const cgroup = finder.find('abc');
  expect(cgroup.sample()).toMatchObject({ userSeconds: 2 });
  expect(finder.find('other')).toBeUndefined();

  fs.rmSync(path.join(root, group), { recursive: true });
  expect(cgroup.sample()).toBeUndefined();
});

it.each([
  ['9:name=systemd:/\n4:cpu,cpuacct:/batch/abc\n0::/\n', 'batch/{id}'],
  ['0::/batch.slice/libpod-abc.scope/container\n', 'batch.slice/libpod-{id}.scope'],
  ['0::/../docker-abc.scope\n', undefined],
  ['0::/init.scope\n', undefined],
])('learns a layout from %j', (listing, layout) => {
  expect(layoutIn(listing, 'abc')).toBe(layout);
});
