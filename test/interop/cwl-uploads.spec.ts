import path from 'node:path';
import { expect, it } from 'vitest';
import { folderWith, servers } from '../support/processes';
import { useStack } from '../support/stack';
import { clientsOf } from './support/clients';

const stack = useStack({ REPRISE_OUTPUT_MOUNTS: 'any' });

// The runner stores each file as a block, and takes blocks for the same only if their signatures are equal.
// Uploading this many files takes more than a second.
const EQUAL_FILES = 400;

it('reuses a step whose input has equal files, in whichever seconds the runner uploads them', async () => {
  const user = await stack.user();
  const { run } = await clientsOf(stack, user);
  const folder = folderWith({
    ...Object.fromEntries(Array.from({ length: EQUAL_FILES }, (_, n) => [`samples/${n}.txt`, 'the same\n'])),
    'job.json': JSON.stringify({ samples: { class: 'Directory', location: 'samples' } }),
    'list.cwl': JSON.stringify({
      cwlVersion: 'v1.2',
      class: 'CommandLineTool',
      requirements: { DockerRequirement: { dockerPull: servers.image } },
      baseCommand: 'ls',
      inputs: { samples: { type: 'Directory', inputBinding: {} } },
      outputs: { names: 'stdout' },
      stdout: 'names.txt',
    }),
  });
  const files = ['list.cwl', 'job.json'].map((name) => path.join(folder, name));
  for (const _ of ['first', 'second'])
    await run('arvados-cwl-runner', ['--local', '--disable-git', '--disable-js-validation', ...files]);

  const [first, second] = await user.api.all('container_requests');
  expect(second.mounts).toEqual(first.mounts);
  expect(second.container_uuid).toBe(first.container_uuid);
});
