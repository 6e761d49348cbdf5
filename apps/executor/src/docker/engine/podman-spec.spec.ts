import { expect, it } from 'vitest';
import { podmanSpec } from './podman-spec';

const specOf = (options) => JSON.parse(JSON.stringify(podmanSpec('name', options, () => false)));

it('asks for GPUs by their CDI names', () => {
  const DeviceRequests = [{ DeviceIDs: ['0', 'GPU-1a'], Capabilities: [['gpu']] }];

  expect(specOf({ HostConfig: { DeviceRequests } }).devices).toEqual([
    { path: 'nvidia.com/gpu=0' },
    { path: 'nvidia.com/gpu=GPU-1a' },
  ]);
});

it('passes on any name and value of a variable', () => {
  expect(Object.entries(specOf({ Env: ['__proto__=a=b\nc', 'EMPTY='] }).env)).toEqual([
    ['__proto__', 'a=b\nc'],
    ['EMPTY', ''],
  ]);
});

it('sets no limit where Docker would set none', () => {
  expect(specOf({ HostConfig: { Memory: 0, NanoCpus: 0 } }).resource_limits).toEqual({ pids: { limit: -1 } });
});

it('grants nothing to a container that drops all capabilities', () => {
  expect(specOf({ HostConfig: { CapDrop: ['ALL'], SecurityOpt: ['label=disable'] } })).toMatchObject({
    cap_add: [],
    cap_drop: ['ALL'],
    selinux_opts: ['disable'],
  });
});
