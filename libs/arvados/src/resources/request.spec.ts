import { describe, expect, it } from 'vitest';
import { readRequest } from './request';

const constraintsOf = (given) => readRequest({ runtime_constraints: given }).input.runtime_constraints;

it("reads Docker's spelling of an empty entrypoint, and refuses an empty program", () => {
  expect(readRequest({ entrypoint: [''] }).input.entrypoint).toEqual([]);
  expect(() => readRequest({ entrypoint: ['', 'a'] })).toThrow('entrypoint: must start with the name');
  expect(() => readRequest({ entrypoint: 'sh' })).toThrow('entrypoint: must be a list');
});

describe("what today's clients add to a request", () => {
  it('counts CUDA devices as GPUs', () => {
    const gpu = { stack: 'cuda', device_count: 2, driver_version: '12.0', hardware_target: ['8.0'], vram: 0 };
    expect(constraintsOf({ vcpus: 1, gpu })).toEqual({ vcpus: 1, gpus: 2 });
  });

  it('takes zero values as asking for nothing', () => {
    const gpu = { stack: '', device_count: 0, driver_version: '', hardware_target: null, vram: 0 };
    expect(constraintsOf({ gpu })).toEqual({});
    expect(readRequest({ service: false, published_ports: {} }).input).toEqual({});
  });

  it.each([
    [{ runtime_constraints: { gpu: { stack: 'rocm', device_count: 1 } } }, /^runtime_constraints.gpu.stack/],
    [{ runtime_constraints: { gpu: { device_count: 1 }, gpus: 1 } }, /both gpu and gpus/],
    [{ service: true }, /^service: /],
    [{ published_ports: { 80: { access: 'public' } } }, /^published_ports: /],
  ])('refuses %j by name', (body, message) => {
    expect(() => readRequest(body)).toThrow(message);
  });
});

describe('what a request waits for', () => {
  const uuid = 'local-xvhdp-000000000000001';
  const folders = (requests) => ({ mounts: { '/in': { kind: 'outputs', requests } } });

  it('takes any name that a folder can have', () => {
    const body = folders(Object.fromEntries(['__proto__', 'a b', '..c', 'é'].map((name) => [name, uuid])));
    expect(Object.keys(readRequest(body).input.mounts['/in'].requests)).toEqual([
      '__proto__',
      'a b',
      '..c',
      'é',
    ]);
  });

  it.each([
    ...['', '.', '..', 'a/b', '\0', 'x'.repeat(256)].map((name) => [
      folders({ [name]: uuid }),
      /^mounts\["\/in"\].requests/,
    ]),
    [folders({ a: 'local-4zz18-000000000000001' }), /requests.a: .*the UUID of a request/],
    [{ mounts: { '/in': { kind: 'outputs', requests: {}, stored: 'a' } } }, /stored: is not known/],
    [{ mounts: { '/in': { kind: 'outputs', requests: {}, writable: true } } }, /writable: is not known/],
    [{ mounts: { '/in': { kind: 'output' } } }, /request: is required/],
    [{ mounts: { '/in': { kind: 'output', request: uuid, path: '../x' } } }, /path: /],
    [{ mounts: { stdin: { kind: 'outputs', requests: {} } } }, /^mounts.stdin.kind: /],
    [{ after: uuid }, /^after: /],
    [{ after: Array(10_001).fill(uuid) }, /^after: has more than the limit of 10000 requests/],
    [{ not_before: 'tomorrow' }, /^not_before: /],
  ])('refuses a mistake by name (%#)', (body, message) => {
    expect(() => readRequest(body)).toThrow(message);
  });
});
