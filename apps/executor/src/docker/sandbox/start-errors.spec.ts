import { expect, it } from 'vitest';
import { execFailure, wantsInit } from './init';
import { isRefusedJob } from './start-errors';

it.each([
  ['unable to start container process: exec: "x": executable file not found in $PATH: unknown', true],
  ['unable to find user absent: no matching entries in passwd file', true],
  ['unable to start container process: mkdir /in/absent: read-only file system: unknown', true],
  ['mkdir /var/lib/docker/overlay2/1a2b-init: read-only file system', false],
  ['mkdir /var/lib/docker/overlay2/1a2b-init: no space left on device', false],
  ['failed to create task: mkdir /run/containerd/task/moby/1a2b: file exists', false],
  ['exec: "docker-init": executable file not found in $PATH', false],
  ['could not select device driver "" with capabilities: [[gpu]]', false],
  ['No such image: sha256:1a2b', false],
])("tells whether the engine's %j is the job's fault", (message, expected) => {
  expect(isRefusedJob({ statusCode: 500 }, message)).toBe(expected);
});

it("takes only the init process's line about the container's own command for a failure to run it", () => {
  const line = '[FATAL tini (7)] exec tool failed: Permission denied\n';

  expect(execFailure('tool', line)).toBe('Permission denied');
  expect(execFailure('sh', line)).toBeUndefined();
  expect(execFailure('tool', `started\n${line}`)).toBeUndefined();
});

it('adds no init process to an image that has one, or where a mount is in its way', () => {
  expect(wantsInit(['/entrypoint.sh'], ['/out', '/usr/local'])).toBe(true);
  expect(wantsInit(['/usr/bin/tini', '--'], [])).toBe(false);
  expect(wantsInit([], ['/sbin'])).toBe(false);
});
